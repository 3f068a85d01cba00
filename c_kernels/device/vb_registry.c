/* Every stage that this build can run. Nothing else names them, so a build that lists fewer
 * links fewer. */
#include "vb_stages.h"

extern const vb_front_end vb_beats_front_end;
extern const vb_front_end vb_rhythm_front_end;
extern const vb_front_end vb_sleep_front_end;
extern const vb_front_end vb_seizure_front_end;
extern const vb_front_end vb_assr_front_end;
extern const vb_classifier vb_prototypes_classifier;
extern const vb_classifier vb_rules_classifier;
extern const vb_classifier vb_anfis_classifier;
extern const vb_classifier vb_linear_classifier;
extern const vb_classifier vb_gaussian_classifier;
extern const vb_classifier vb_svm_classifier;

/* clang-format off */
const vb_front_end *const vb_front_ends[] = {
    &vb_beats_front_end,
    &vb_rhythm_front_end,
    &vb_sleep_front_end,
    &vb_seizure_front_end,
    &vb_assr_front_end,
    &vb_features_front_end,
    NULL,
};

const vb_classifier *const vb_classifiers[] = {
    &vb_prototypes_classifier,
    &vb_rules_classifier,
    &vb_anfis_classifier,
    &vb_linear_classifier,
    &vb_gaussian_classifier,
    &vb_svm_classifier,
    NULL,
};
