#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <blws/blws.hpp>

#include "gil.hpp"

// NumPy arrays in and out. The Python half has settled their type and layout already.
namespace blws::python {

template <ScalarType S>
using Array = nb::ndarray<const S, nb::ndim<2>, nb::device::cpu>;

template <class T>
using List = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

/// An array in either order, where it lies. In C order, its storage is the transpose.
template <ScalarType S>
detail::DenseStorage<S> storage_of(const Array<S>& array) {
  const auto rows = static_cast<Index>(array.shape(0));
  const auto cols = static_cast<Index>(array.shape(1));
  const bool by_columns =
      (rows <= 1 || array.stride(0) == 1) && (cols <= 1 || array.stride(1) == rows);
  if (by_columns || rows * cols == 0) return {{array.data(), rows, cols, rows}, false};
  if (array.stride(0) != cols || (cols > 1 && array.stride(1) != 1))
    detail::reject("the array is not contiguous");
  return {{array.data(), cols, rows, cols}, true};
}

template <ScalarType S>
detail::In<S> columns_of(const Array<S>& array) {
  const detail::DenseStorage<S> stored = storage_of(array);
  if (stored.transposed) detail::reject("the array is not in Fortran order");
  return stored.entries;
}

template <class T, int Cols>
void assign(Eigen::Matrix<T, Eigen::Dynamic, Cols>& target, nb::handle source) {
  const auto array =
      nb::cast<nb::ndarray<const T, nb::ndim<Cols == 1 ? 1 : 2>, nb::f_contig, nb::device::cpu>>(
          source);
  target.resize(static_cast<Index>(array.shape(0)),
                Cols == 1 ? 1 : static_cast<Index>(array.shape(1)));
  std::copy_n(array.data(), target.size(), target.data());
}

/// NumPy takes the storage over.
template <class T, int Cols>
nb::object to_numpy(Eigen::Matrix<T, Eigen::Dynamic, Cols> matrix) {
  using Owned = Eigen::Matrix<T, Eigen::Dynamic, Cols>;
  auto* const owned = new Owned(std::move(matrix));
  const nb::capsule owner(owned, [](void* held) noexcept { delete static_cast<Owned*>(held); });
  const std::array<std::size_t, 2> shape{static_cast<std::size_t>(owned->rows()),
                                         static_cast<std::size_t>(owned->cols())};
  return nb::cast(nb::ndarray<nb::numpy, T, nb::f_contig>(owned->data(), Cols == 1 ? 1 : 2,
                                                          shape.data(), owner));
}

template <class T>
nb::object to_numpy(const T* values, Index count) {
  Eigen::Matrix<T, Eigen::Dynamic, 1> copy(count);
  std::copy_n(values, count, copy.data());
  return to_numpy(std::move(copy));
}

template <class T>
nb::object to_numpy(const std::vector<T>& values) {
  return to_numpy(values.data(), std::ssize(values));
}

template <ScalarType S>
nb::tuple to_numpy(LowRank<S> X) {
  return nb::make_tuple(to_numpy(std::move(X.U)), to_numpy(std::move(X.s)),
                        to_numpy(std::move(X.V)));
}

template <ScalarType S>
void assign(LowRank<S>& target, nb::handle source) {
  assign(target.U, source[0]);
  assign(target.s, source[1]);
  assign(target.V, source[2]);
  detail::require_factors("the factors", target, target.rows(), target.cols());
}

}  // namespace blws::python
