#pragma once

#include "blws/solvers/detail/model/gauss/profile_system.hpp"
#include "blws/solvers/detail/model/models/interpolation.hpp"

// Rows in order: each is a linear function of the few before it, plus a surprise with heavy tails,
// so that a jump or the start of another subject spoils little. All the gaps are found at once,
// from both sides, in one banded system.
//
// The parameters are [F | f | P]. For a window w of rows, the oldest first, the last one's surprise
// is F w + f, and has the precision P.

namespace blws::detail {

class Series {
 public:
  Series(Sheet<> sheet, Index lags)
      : sheet_(std::move(sheet)),
        n_(sheet_.width()),
        lags_(lags),
        span_((lags + 1) * n_),
        weights_(std::max<Index>(sheet_.height() - lags, 0), 1),
        guesses_(guess_by_interpolation(sheet_)) {
    // A line is the better start only where it knows more than the rest of the row does.
    constexpr double trusted = 0.3;
    sheet_.for_each_gap([&](Index i, Index j, Index gap) {
      if (guesses_[gap].variance < trusted) sheet_.values(j, i) = guesses_[gap].mean;
    });
  }

  Matrix<double> learn() {
    constexpr int steps = 6;
    Matrix<double> doubts = zeros<double>(span_ + 1, span_ + 1);
    Matrix<double> parameters = maximise(doubts);
    for (int step = 0; step < steps; ++step) {
      set_zero<double>(doubts);
      expect(parameters, &doubts);
      parameters = maximise(doubts);
    }
    return parameters;
  }

  Guesses guess(const Matrix<double>& parameters) {
    constexpr int reweightings = 3;
    for (int step = 0; step <= reweightings; ++step) expect(parameters, nullptr);
    // The first rows are causes only, which pins them down badly.
    std::fill_n(guesses_.begin(), sheet_.starts[lags_], Guess());
    return guesses_;
  }

 private:
  static constexpr double freedom = 4;

  /// A column for each window. They overlap in memory.
  [[nodiscard]] In<double> windows() const {
    return {sheet_.row(0), span_, std::ssize(weights_), n_};
  }

  /// Gives the number of a window's first gap, and lists the places of its gaps within it.
  Index gaps_of(Index window, std::vector<Index>& places) const {
    places.clear();
    for (Index lag = 0; lag <= lags_; ++lag) {
      for (const Index j : sheet_.gaps(window + lag)) places.push_back(lag * n_ + j);
    }
    return sheet_.starts[window];
  }

  [[nodiscard]] Matrix<double> surprises(const Matrix<double>& parameters) const {
    Matrix<double> found(n_, windows().cols());
    for (Index t = 0; t < found.cols(); ++t)
      std::copy_n(in(parameters).column(span_), n_, &found(0, t));
    add_product<double>(Form::plain, in(parameters).left(span_), windows(), found, 1);
    return found;
  }

  /// Fills the gaps and weighs the windows. `doubts` gets the weighted sum of their covariances.
  void expect(const Matrix<double>& parameters, Matrix<double>* doubts) {
    constexpr double vague = 0.01;  // A precision that holds a column with no known value in place.
    const In<double> precision = in(parameters).right_of(span_ + 1);
    const Matrix<double> pulls = product<double>(precision, in(parameters).left(span_));
    const Matrix<double> coupling =
        product<double>(in(parameters).left(span_), pulls, Form::adjoint_left);
    std::vector<Index> ends;
    for (Index i = 0; i < sheet_.height(); ++i)
      ends.resize(sheet_.starts[i + 1], sheet_.starts[std::min(i + lags_ + 1, sheet_.height())]);
    ProfileSystem system(ends);
    std::vector<double> fills(sheet_.gap_count(), 0);
    sheet_.for_each_gap([&](Index i, Index j, Index gap) {
      sheet_.values(j, i) = 0;
      system(gap, gap) = gap < sheet_.starts[lags_] ? 1 : vague;
    });
    Matrix<double> misses = surprises(parameters);
    std::vector<Index> places;
    for (Index t = 0; t < misses.cols(); ++t) {
      const Index first = gaps_of(t, places);
      for (Index q = 0; q < std::ssize(places); ++q) {
        fills[first + q] -=
            weights_[t] * dot<double>(in(pulls).column(places[q]), &misses(0, t), n_);
        for (Index p = q; p < std::ssize(places); ++p)
          system(first + p, first + q) += weights_[t] * coupling(places[p], places[q]);
      }
    }
    system.solve_and_invert(fills.data());
    sheet_.for_each_gap([&](Index i, Index j, Index gap) {
      sheet_.values(j, i) = fills[gap];
      guesses_[gap] = {fills[gap], system(gap, gap)};
    });
    misses = surprises(parameters);
    const Matrix<double> scaled = product<double>(precision, misses);
    for (Index t = 0; t < misses.cols(); ++t) {
      const Index first = gaps_of(t, places);
      double distance = dot<double>(&misses(0, t), in(scaled).column(t), n_);
      for (Index q = 0; q < std::ssize(places); ++q) {
        for (Index p = q; p < std::ssize(places); ++p)
          distance +=
              (p > q ? 2 : 1) * system(first + p, first + q) * coupling(places[p], places[q]);
      }
      weights_[t] = (freedom + static_cast<double>(n_)) / (freedom + distance);
      for (Index q = 0; q < std::ssize(places) && doubts != nullptr; ++q) {
        for (Index p = q; p < std::ssize(places); ++p)
          (*doubts)(places[p], places[q]) += weights_[t] * system(first + p, first + q);
      }
    }
  }

  /// The weighted second moments of (window, 1), in both triangles.
  [[nodiscard]] Matrix<double> moments(Matrix<double> sums) const {
    Matrix<double> weighted(windows().cols(), span_ + 1);
    for (Index t = 0; t < weighted.rows(); ++t) {
      const double root = weighted(t, span_) = std::sqrt(weights_[t]);
      for (Index k = 0; k < span_; ++k) weighted(t, k) = root * windows()(k, t);
    }
    add_lower_gram<double>(weighted, sums);
    for (Index q = 0; q <= span_; ++q) {
      for (Index p = q; p <= span_; ++p) sums(q, p) = sums(p, q);
    }
    return sums;
  }

  /// The weights of `causes` that best explain one place of the window. Each is pulled toward 0 by
  /// its penalty.
  static Vector<double> regression(const Matrix<double>& sums, Index effect,
                                   const std::vector<Index>& causes,
                                   FunctionRef<double(Index)> penalty) {
    const Index count = std::ssize(causes);
    Matrix<double> gram(count, count);
    Vector<double> weights(count);
    for (Index q = 0; q < count; ++q) {
      for (Index p = q; p < count; ++p) gram(p, q) = sums(causes[p], causes[q]);
      gram(q, q) += penalty(causes[q]);
      weights[q] = sums(causes[q], effect);
    }
    if (!cholesky<double>(gram)) reject("a covariance is not positive definite");
    solve_by_cholesky<double>(gram, weights.data());
    return weights;
  }

  /// A column's own past is nearly free. That of another must explain more, the longer ago it is
  /// and the more columns there are (after Litterman, 1986).
  [[nodiscard]] Matrix<double> maximise(const Matrix<double>& doubts) const {
    constexpr double least_step = 1e-3;
    const Matrix<double> sums = moments(doubts);
    const Index now = lags_ * n_;
    const double total = sums(span_, span_);
    std::vector<Index> causes(now + 1, span_);
    std::iota(causes.begin(), causes.end() - 1, 0);
    Matrix<double> parameters = zeros<double>(n_, span_ + 1 + n_);
    for (Index j = 0; j < n_; ++j) {
      const Vector<double> weights = regression(sums, now + j, causes, [&](Index cause) {
        if (cause == span_) return least_variance;
        const Index k = cause % n_;
        const double step = (sums(now + k, now + k) - 2 * sums(now + k, now - n_ + k) +
                             sums(now - n_ + k, now - n_ + k)) /
                            total;
        const Index lag = lags_ - cause / n_;
        return (step + least_step) * static_cast<double>(k == j ? 1 : 2 * n_ * lag);
      });
      for (Index k = 0; k <= now; ++k) parameters(j, causes[k]) = -weights[k];
      parameters(j, now + j) = 1;
    }
    const In<double> filter = in(parameters).left(span_ + 1);
    const Matrix<double> squares =
        product<double>(product<double>(filter, sums), filter, Form::adjoint_right);
    copy<double>(precision_of(squares, total, least_variance), out(parameters).right_of(span_ + 1));
    return parameters;
  }

  Sheet<> sheet_;
  Index n_;
  Index lags_;
  Index span_;
  std::vector<double> weights_;  ///< Of the windows.
  Guesses guesses_;
};

/// Whether some column is like itself a row later, well beyond chance.
inline bool looks_ordered(const Matrix<double>& known) {
  constexpr double least_correlation = 0.2;
  constexpr double deviations = 5;
  for (Index j = 0; j < known.rows(); ++j) {
    Sums<4> sums{};  // Of the pairs: their count, mean, square and squared difference.
    for (Index i = 1; i < known.cols(); ++i) {
      const double a = known(j, i - 1);
      const double b = known(j, i);
      if (!std::isnan(a + b))
        sums += Sums<4>{{1, (a + b) / 2, (a * a + b * b) / 2, (a - b) * (a - b)}};
    }
    const double correlation = 1 - sums[3] / 2 / (sums[2] - sums[1] * sums[1] / sums[0]);
    if (sums[3] > 0 && correlation > std::max(least_correlation, deviations / std::sqrt(sums[0])))
      return true;
  }
  return false;
}

struct SeriesModel {
  static constexpr const char* name = "series";
  static constexpr Index most_lags = 4;

  static void search(Blend& blend) {
    const Use use = blend.use(blend.options.row_order);
    if (use == Use::no || blend.sheet.height() < shortest_series ||
        !(use == Use::yes || looks_ordered(blend.known)))
      return;
    const Index line = blend.attempt<InterpolationModel>({{0, blend.layout.width()}});
    blend.consider({line, blend.attempt<SeriesModel>(runs_of_columns(blend.layout))}, use);
  }

  static Matrix<double> fit(const Sheet<>& sheet, Index /*setting*/, const Budget& /*budget*/) {
    constexpr Index affordable = 48;  // Lagged values. The work grows with their square.
    constexpr Index rows_for_a_lag = 50;
    const Index lags = std::min(affordable / sheet.width(), sheet.height() / rows_for_a_lag);
    return Series(sheet, std::clamp<Index>(lags, 1, most_lags)).learn();
  }

  static Index lags_of(const SheetFit& fit) {
    return (fit.parameters.cols() - 1) / fit.columns.size - 2;
  }

  static bool has_shape(const SheetFit& fit) {
    return fit.parameters.rows() == fit.columns.size && lags_of(fit) >= 1 &&
           lags_of(fit) <= most_lags &&
           fit.parameters.cols() == (lags_of(fit) + 2) * fit.columns.size + 1;
  }

  /// A long table goes in overlapping stretches, which bounds the memory and feeds the threads.
  static Guesses guess(const Sheet<>& sheet, const SheetFit& fit, bool /*fitted*/) {
    constexpr Index stretch = 8192;
    constexpr Index overlap = 512;
    const Index m = sheet.height();
    Guesses guesses(sheet.gap_count());
    if (m < shortest_series) return guesses;
    for_each_part(static_cast<int>((m + stretch - 1) / stretch), [&](int part) {
      const Index begin = part * stretch;
      const Index end = std::min(begin + stretch, m);
      const Index first = std::max<Index>(begin - overlap, 0);
      const Range rows{first, std::min(end + overlap, m) - first};
      const Guesses found =
          Series(sheet.block(rows, {0, sheet.width()}), lags_of(fit)).guess(fit.parameters);
      std::copy_n(found.begin() + sheet.starts[begin] - sheet.starts[first],
                  sheet.starts[end] - sheet.starts[begin], guesses.begin() + sheet.starts[begin]);
    });
    return guesses;
  }
};

}  // namespace blws::detail
