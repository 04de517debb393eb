#include "blws/core/low_rank.hpp"
#include "blws/kernels/dense/dense_products.hpp"
#include "blws/kernels/factorisations/cholesky.hpp"
#include "blws/kernels/factorisations/hermitian_eigen.hpp"
#include "blws/kernels/factorisations/orthonormalise.hpp"
#include "blws/kernels/factorisations/tall_svd.hpp"
#include "instance.hpp"

namespace blws::detail {

BLWS_INSTANCE(cholesky)
BLWS_INSTANCE(divide_by_triangle)
BLWS_INSTANCE(add_product)
BLWS_INSTANCE(multiply)
BLWS_INSTANCE(product)
BLWS_INSTANCE(combine_columns)
BLWS_INSTANCE(inner_products)
BLWS_INSTANCE(add_lower_gram)
BLWS_INSTANCE(lower_gram)
BLWS_INSTANCE(squared_column_norms)
BLWS_INSTANCE(scaled_columns)
BLWS_INSTANCE(side_by_side)
BLWS_INSTANCE(hermitian_eigen)
BLWS_INSTANCE(orthonormalise)
BLWS_INSTANCE(pad_basis)
BLWS_INSTANCE(tall_svd)
BLWS_INSTANCE(small_svd)
BLWS_INSTANCE(svd_of_product)
BLWS_INSTANCE(distance)
}  // namespace blws::detail
