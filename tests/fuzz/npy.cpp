#include "blws/io/npy.hpp"

#include "harness.hpp"

using namespace blws;

// A band of rows equals those rows of the whole matrix.
void fuzz(const io::detail::Source& source, const std::string& bytes) {
  using S = std::complex<float>;
  std::istringstream in(bytes);
  const Matrix<S> whole = io::detail::parse_npy<S>(source, in, {});
  if (whole.size() == 0) return;
  std::istringstream again(bytes);
  const io::RowBand band{whole.rows() / 3, whole.rows() / 2};
  const Matrix<S> part = io::detail::parse_npy<S>(source, again, band);
  for (Index j = 0; j < part.cols(); ++j) {
    for (Index i = 0; i < part.rows(); ++i) {
      ensure(part(i, j) == whole(band.first + i, j) || detail::is_missing(part(i, j)));
    }
  }
}
