"""scikit-learn's fitted estimators as our own, with the same decisions."""

import copy
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import NearestCentroid
from sklearn.svm import SVC, LinearSVC

from ..train.models import LDA, SVM, Bayes
from ..train.models.base import Classifier
from .arithmetic import Floats


def adopt(estimator: Any) -> tuple[Any, bool]:
    """One of ours that decides alike, and whether its distances need one scale for all features."""
    ours: Any
    if isinstance(estimator, Classifier):
        ours = copy.deepcopy(estimator)
    elif isinstance(estimator, SVC):
        ours = SVM(estimator.kernel).adopt(estimator, estimator._gamma)  # it has no public gamma_
    elif isinstance(estimator, LinearSVC | LogisticRegression | LinearDiscriminantAnalysis):
        ours, signs = LDA(), [[-0.5], [0.5]] if len(estimator.classes_) == 2 else 1
        ours.coef_ = estimator.coef_ * signs
        ours.intercept_ = (
            np.reshape(estimator.intercept_, (-1, 1)) * signs * np.ones((len(ours.coef_), 1))
        )[:, 0]
    elif isinstance(estimator, GaussianNB):
        ours = _gaussians(
            estimator.theta_, list(map(np.diag, estimator.var_)), estimator.class_prior_
        )
    elif isinstance(estimator, QuadraticDiscriminantAnalysis):
        pairs = zip(estimator.rotations_, estimator.scalings_, strict=True)
        ours = _gaussians(
            estimator.means_, [axes * s @ axes.T for axes, s in pairs], estimator.priors_
        )
    elif (
        isinstance(estimator, NearestCentroid)
        and estimator.metric == "euclidean"
        and np.ptp(estimator.class_prior_) < 1e-12
    ):
        ours = LDA()  # |x|^2 is the same for every class, and the rest is linear
        ours.coef_ = estimator.centroids_
        ours.intercept_ = -np.square(estimator.centroids_).sum(axis=1) / 2
    else:
        raise ValueError(
            f"{estimator!r} cannot be exported. End the Pipeline with one of Vitalbit's "
            "estimators, SVC (linear or rbf), LinearSVC, LogisticRegression, LDA, QDA, GaussianNB, "
            "or NearestCentroid (Euclidean, with uniform priors)."
        )
    vars(ours).pop("feature_names_in_", None)
    ours.classes_ = np.arange(len(estimator.classes_))
    ours.n_features_in_ = estimator.n_features_in_
    is_euclidean = hasattr(ours, "prototypes_") and not hasattr(ours, "omega_")
    return ours, is_euclidean or getattr(ours, "gamma_", 0) > 0


def change_units(ours: Any, middle: Floats, half: Floats) -> None:
    """Make one of our estimators take `z` where it took `middle + half * z`."""
    known = vars(ours)
    if "terms_" in known:
        ours.centers_ = (ours.centers_ - middle[ours.inputs_]) / half[ours.inputs_]
        ours.slopes_ = ours.slopes_ * half[ours.inputs_]
        return
    if "gamma_" in known and not ours.gamma_:
        known["pair_biases_"] = ours.pair_leads(middle[None])[0]
    for weights, biases in ("coef_", "intercept_"), ("weights_", "biases_"):
        if weights in known:
            known[biases] = known[biases] + known[weights] @ middle
    points = {"prototypes_", "means_", "centers_"} | (
        {"vectors_"} if known.get("gamma_") else set()
    )
    for name in known.keys() & points:
        known[name] = (known[name] - middle) / half
    for name in known.keys() & {"coef_", "weights_", "omega_", "whiteners_", "vectors_"} - points:
        known[name] = known[name] * half
    if "widths_" in known:
        ours.widths_ = ours.widths_ / half
    if "gamma_" in known:
        ours.gamma_ *= half[0] ** 2


def _gaussians(means: Floats, covariances: list[Floats], priors: Floats) -> Bayes:
    try:
        return Bayes().adopt(means, np.array(covariances), priors)
    except np.linalg.LinAlgError:
        raise ValueError(
            "a class's covariance is singular. Raise reg_param or var_smoothing."
        ) from None
