#include "blws/solvers/detail/video/state.hpp"

namespace blws::detail {
template decltype(offer_frames<float>) offer_frames<float>;
template decltype(learn_background<float>) learn_background<float>;
template decltype(separate_frames<float>) separate_frames<float>;
}  // namespace blws::detail
