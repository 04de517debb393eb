#pragma once

#include "blws/kernels/sparse_products.hpp"
#include "blws/kernels/tall_svd.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types.
#define BLWS_DECLARE_INSTANCES(LIST)         \
  LIST(extern template, float)               \
  LIST(extern template, double)              \
  LIST(extern template, std::complex<float>) \
  LIST(extern template, std::complex<double>)

#define BLWS_KERNEL_INSTANCES(KIND, S)                                                            \
  KIND void multiply<S>(Form, const ConstBlock<S>&, const ConstBlock<S>&, Block<S>, S, bool);     \
  KIND Matrix<S> product<S>(const ConstBlock<S>&, const ConstBlock<S>&, Form);                    \
  KIND Matrix<S> shared_product<S>(const ConstBlock<S>&, const ConstBlock<S>&, const Reduction&); \
  KIND Matrix<S> inner_products<S>(const ConstBlock<S>&, const ConstBlock<S>&, const Reduction&); \
  KIND Matrix<S> lower_gram<S>(const ConstBlock<S>&, const Reduction&);                           \
  KIND Vector<double> squared_column_norms<S>(const ConstBlock<S>&, const Reduction&);            \
  KIND Matrix<S> scaled_columns<S>(const ConstBlock<S>&, const Vector<Real<S>>&);                 \
  KIND Matrix<S> side_by_side<S>(const ConstBlock<S>&, const ConstBlock<S>&);                     \
  KIND Vector<Real<S>> hermitian_eigen<S>(Matrix<S>&, const Reduction&);                          \
  KIND Matrix<S> orthonormalise<S>(Block<S>, Index, const Space&, double);                        \
  KIND Vector<S> solve_positive_definite<S>(const Matrix<S>&, const Vector<S>&);                  \
  KIND void pad_basis<S>(Matrix<S>&, Index, const Space&);                                        \
  KIND LowRank<S> tall_svd<S>(const ConstBlock<S>&, const TallSvdGoal&, const Space&);            \
  KIND LowRank<S> small_svd<S>(const ConstBlock<S>&, const TallSvdGoal&, const Space&);           \
  KIND LowRank<S> svd_of_product<S>(Matrix<S>, Matrix<S>, const Space&);                          \
  KIND double distance<S>(const LowRank<S>&, const LowRank<S>&, const Reduction&);                \
  KIND Matrix<S> expand<S>(const LowRank<S>&);                                                    \
  KIND void sampled_line<S>(const Pattern&, const FactorLine<S>&, S*, S*, PanelStorage<S>&);      \
  KIND void fix_signs<S>(LowRank<S>&);                                                            \
  KIND void gather_product<S>(const Pattern&, const S*, bool, const ConstBlock<S>&, Block<S>,     \
                              PanelStorage<S>&);                                                  \
  KIND void scatter_product<S>(const Pattern&, const S*, bool, const ConstBlock<S>&, Block<S>,    \
                               PanelStorage<S>&);                                                 \
  KIND void sampled_product<S>(const Pattern&, const ConstBlock<S>&, const ConstBlock<S>&,        \
                               const S*, Real<S>, S*, PanelStorage<S>&);
// NOLINTEND(bugprone-macro-parentheses)

namespace blws::detail {
BLWS_DECLARE_INSTANCES(BLWS_KERNEL_INSTANCES)
}
