#pragma once

#include "blws/svd/shrink.hpp"
#include "blws_instances/kernels.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types.
#define BLWS_SVD_INSTANCES(KIND, S)                                                              \
  KIND PartialSvd<S> full_svd<S>(const OperatorRef<S>&, const SvdRequest&);                      \
  KIND PartialSvd<S> lanczos_svd<S>(const OperatorRef<S>&, const SvdRequest&, LanczosState<S>&); \
  KIND PartialSvd<S> blws_svd<S>(const OperatorRef<S>&, const SvdRequest&, BlwsState<S>&);       \
  KIND PartialEvd<S> block_lanczos<S>(OperatorRef<S>, const Matrix<S>&,                          \
                                      const BlockLanczosOptions&);                               \
  KIND PartialSvd<S> checked_svd<S>(const BackendRef<S>&, const OperatorRef<S>&,                 \
                                    const SvdRequest&, Random&);                                 \
  KIND Shrunk<S> shrink<S>(const OperatorRef<S>&, double, const BackendRef<S>&,                  \
                           const ShrinkOptions&, Random&);                                       \
  KIND NormBounds spectral_norm<S>(const OperatorRef<S>&, double, Random&);                      \
  KIND double estimate_norm<S>(const OperatorRef<S>&, Random&);
// NOLINTEND(bugprone-macro-parentheses)

namespace blws::detail {
BLWS_DECLARE_INSTANCES(BLWS_SVD_INSTANCES)
}
