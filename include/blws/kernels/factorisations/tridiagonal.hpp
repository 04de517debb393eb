#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "blws/kernels/arrays/vectors.hpp"

namespace blws::detail {

/// An eigenvalue, and the size of its eigenvector's last entry.
struct RitzValue {
  double value = 0;
  double tail = 0;
};

/// Turns d into the eigenvalues of a symmetric tridiagonal matrix, unsorted, by implicit QR with
/// Wilkinson's shift. e[i] links i and i + 1. Each rotate(k, c, s) mixes eigenvectors k and k + 1.
/// Returns whether it converged.
template <std::invocable<Index, double, double> Rotate>
bool tridiagonal_qr(std::vector<double>& d, std::vector<double>& e, const Rotate& rotate) {
  const Index n = std::ssize(d);
  double norm = 0;
  for (const double value : d) norm = std::max(norm, std::abs(value));
  for (const double value : e) norm = std::max(norm, std::abs(value));
  const double negligible = epsilon<double> * norm;

  Index high = n - 1;
  for (Index sweeps = 0; high > 0 && sweeps < 60 * n; ++sweeps) {
    Index low = high;
    while (low > 0 && std::abs(e[low - 1]) > negligible) --low;
    if (low == high) {
      --high;
      continue;
    }
    const double half = (d[high - 1] - d[high]) / 2;
    const double link = e[high - 1];
    const double shift =
        d[high] - link * link / (half + std::copysign(std::hypot(half, link), half));
    double x = d[low] - shift;
    double bulge = e[low];
    for (Index k = low; k < high; ++k) {
      const double length = std::sqrt(x * x + bulge * bulge);
      if (length == 0) break;
      const double c = x / length;
      const double s = bulge / length;
      if (k > low) e[k - 1] = length;
      const double mix = s * (d[k + 1] - d[k]) + 2 * c * e[k];
      d[k] += s * mix;
      d[k + 1] -= s * mix;
      x = e[k] = c * mix - e[k];
      if (k + 1 < high) {
        bulge = s * e[k + 1];
        e[k + 1] *= c;
      }
      rotate(k, c, s);
    }
  }
  return high == 0;
}

/// The spectrum in decreasing order, in O(n^2): only the eigenvectors' last row is rotated.
inline std::vector<RitzValue> tridiagonal_spectrum(std::vector<double> d, std::vector<double> e) {
  const Index n = std::ssize(d);
  std::vector<double> last(n, 0);
  last.back() = 1;
  tridiagonal_qr(d, e, [&](Index k, double c, double s) {
    const double rotated = c * last[k] + s * last[k + 1];
    last[k + 1] = c * last[k + 1] - s * last[k];
    last[k] = rotated;
  });
  const std::vector<Index> order = decreasing_order(d);
  std::vector<RitzValue> spectrum(n);
  for (Index i = 0; i < n; ++i) spectrum[i] = {d[order[i]], std::abs(last[order[i]])};
  return spectrum;
}

/// The singular values of the upper bidiagonal matrix (alpha, beta), with the last entries of the
/// left vectors. Squaring is four times faster, but blurs values below sqrt(eps) of the largest.
inline std::vector<RitzValue> bidiagonal_spectrum(const std::vector<double>& alpha,
                                                  const std::vector<double>& beta, bool squared) {
  const Index n = std::ssize(alpha);
  std::vector<double> d(squared ? n : 2 * n, 0);
  std::vector<double> e(d.size() - 1, 0);
  for (Index i = 0; i < n; ++i) {
    const double next = i + 1 < n ? beta[i] : 0;
    if (squared) {
      d[i] = alpha[i] * alpha[i] + next * next;
      if (i + 1 < n) e[i] = next * alpha[i + 1];
    } else {
      e[2 * i] = alpha[i];
      if (i + 1 < n) e[2 * i + 1] = next;
    }
  }
  std::vector<RitzValue> spectrum = tridiagonal_spectrum(std::move(d), std::move(e));
  for (Index i = 0; i < n; ++i) {
    RitzValue& ritz = spectrum[i];
    ritz.value = std::max(ritz.value, 0.0);
    if (squared) ritz.value = std::sqrt(ritz.value);
    if (!squared) ritz.tail = std::hypot(ritz.tail, spectrum[2 * n - 1 - i].tail);
  }
  spectrum.resize(n);
  return spectrum;
}

}  // namespace blws::detail
