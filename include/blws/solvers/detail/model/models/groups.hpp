#pragma once

#include <map>

#include "blws/solvers/detail/model/gauss/conditioner.hpp"
#include "blws/solvers/detail/model/trials/blend.hpp"

// Repeated measures: a row is its group's own mean plus a deviation, and both are Gaussian (Laird
// and Ware, 1982).
//
// The parameters are [W | B | K | mean | the groups' means], over a row that holds each group's
// name. W, B and K are the precisions of a deviation, of a new group's mean, and of a known one's.

namespace blws::detail {

/// The rows of each group. Those whose group is NaN are in none.
inline std::map<double, std::vector<Index>> rows_by_group(const std::vector<double>& names) {
  std::map<double, std::vector<Index>> groups;
  for (Index i = 0; i < std::ssize(names); ++i) {
    if (!std::isnan(names[i])) groups[names[i]].push_back(i);
  }
  return groups;
}

/// What some rows say of their group's mean, and then of their gaps.
class GroupPosterior {
 public:
  GroupPosterior(const Sheet<>& sheet, std::span<const Index> rows, In<double> within,
                 In<double> prior_precision, const double* prior_mean)
      : mean(sheet.width()), sheet_(sheet), n_(sheet.width()), within_(within), deviation_(n_) {
    Matrix<double> precision = copy_of<double>(prior_precision);
    Vector<double> pull(n_);
    multiply<double>(Form::plain, precision, In<double>(prior_mean, n_, 1, n_), pull);
    for (const Index i : rows) {
      // The precision of the row's known cells alone.
      Matrix<double> known = copy_of<double>(within);
      condition(i);
      add_product<double>(Form::adjoint_right, slopes_, toward_, known, -1);
      add_scaled<double>(1, known.data(), precision.data(), n_ * n_);
      add_product<double>(Form::plain, known, in(sheet.values).columns({i, 1}), pull, 1);
    }
    covariance = inverse_of(std::move(precision));
    multiply<double>(Form::plain, covariance, pull, mean);
  }

  /// Row i's expected deviation from its group's mean. `doubt` gets that deviation's covariance,
  /// and `guesses` the row's gaps.
  const Vector<double>& fill(Index i, Matrix<double>& doubt, Guesses& guesses) {
    const auto gaps = sheet_.gaps(i);
    const Index count = std::ssize(gaps);
    doubt = covariance;
    sheet_.deviations(i, mean.data(), deviation_.data());
    condition(i);
    const Matrix<double> shared = product<double>(covariance, slopes_);
    const Matrix<double> spread = product<double>(slopes_, shared, Form::adjoint_left);
    for (Index q = 0; q < count; ++q) {
      guesses[sheet_.starts[i] + q] = {
          mean[gaps[q]] - dot<double>(&slopes_(0, q), deviation_.data(), n_),
          among_(q, q) + spread(q, q)};
      for (Index j = 0; j < n_; ++j) {
        doubt(j, gaps[q]) -= shared(j, q);
        doubt(gaps[q], j) -= shared(j, q);
      }
      for (Index p = 0; p < count; ++p) doubt(gaps[p], gaps[q]) += among_(p, q) + spread(p, q);
    }
    for (Index q = 0; q < count; ++q)
      deviation_[gaps[q]] = guesses[sheet_.starts[i] + q].mean - mean[gaps[q]];
    return deviation_;
  }

  Vector<double> mean;
  Matrix<double> covariance;

 private:
  /// Within a group, a gap's value moves with the row's deviations by its column of `slopes_`.
  void condition(Index i) {
    const auto gaps = sheet_.gaps(i);
    const Index count = std::ssize(gaps);
    given_.reset(count);
    given_.pose(0, gaps, within_, within_.data(), 0);  // Only the covariances are wanted.
    given_.weigh();
    given_.fill();
    among_.resize(count, count);
    toward_.resize(n_, count);
    for (Index q = 0; q < count; ++q) {
      std::copy_n(within_.column(gaps[q]), n_, &toward_(0, q));
      for (Index p = q; p < count; ++p) among_(p, q) = among_(q, p) = given_.covariance(p, q)[0];
    }
    slopes_ = product<double>(toward_, among_);
  }

  const Sheet<>& sheet_;
  Index n_;
  In<double> within_;
  Vector<double> deviation_;
  Conditioner<double, 1> given_;
  Matrix<double> among_;   ///< The gaps' covariance.
  Matrix<double> toward_;  ///< The precision between all columns and the gaps.
  Matrix<double> slopes_;
};

/// Names for the parts of the parameters.
template <std::floating_point T>
struct GroupLayout {
  View<T> all;
  Index n = all.rows() - 1;

  [[nodiscard]] View<T> within() const { return all.top(n).left(n); }
  [[nodiscard]] View<T> between() const { return all.top(n).columns({n, n}); }
  [[nodiscard]] View<T> of_known() const { return all.top(n).columns({2 * n, n}); }
  [[nodiscard]] T* mean() const { return all.column(3 * n); }
  [[nodiscard]] View<T> groups() const { return all.right_of(3 * n + 1); }
};

/// The mean share of the other columns' variance that the groups explain beyond a line in their
/// names, as far as chance does not. `own` is the sheet's column of those names, or -1.
inline double share_between_groups(const Matrix<double>& known, Index columns,
                                   const std::vector<double>& names, Index own) {
  constexpr Index least_groups = 5;
  const auto groups = rows_by_group(names);
  if (std::ssize(groups) < least_groups || 3 * groups.size() > 2 * names.size()) return 0;
  double shares = 0;
  for (Index j = 0; j < columns; ++j) {
    if (j == own) continue;
    Sums<3> all{};   // The count, sum and sum of squares of the values.
    Sums<3> line{};  // The sum and the sum of squares of the names, and their products with those.
    double explained = 0;
    double freedom = 0;
    for (const auto& [name, rows] : groups) {
      Sums<3> part{};
      for (const Index i : rows) {
        if (const double x = known(j, i); !std::isnan(x)) part += Sums<3>{{1, x, x * x}};
      }
      if (part[0] == 0) continue;
      const double place = own < 0 ? 0 : name - groups.begin()->first;
      all += part;
      line += Sums<3>{{part[0] * place, part[0] * place * place, part[1] * place}};
      explained += part[1] * part[1] / part[0];
      freedom += part[0] - 1;
    }
    double total = all[2] - all[1] * all[1] / all[0];
    const double spread = line[1] - line[0] * line[0] / all[0];
    if (spread > 0) total -= std::pow(line[2] - line[0] * all[1] / all[0], 2) / spread;
    if (freedom > 0 && total > least_variance * all[0])
      shares += 1 - (all[2] - explained) / freedom / (total / all[0]);
  }
  return shares / static_cast<double>(std::max<Index>(columns - (own < 0 ? 0 : 1), 1));
}

/// The setting is the column that names the groups.
struct GroupsModel {
  static constexpr const char* name = "groups";

  /// Tries the column, of whole numbers or of categories, whose groups differ most.
  static void search(Blend& blend) {
    constexpr double least_share = 0.1;
    const Use use = blend.use(blend.options.row_groups);
    if (use == Use::no) return;
    const Index n = blend.layout.numbers();
    Index best = -1;
    double most = use == Use::yes ? 0 : least_share;
    for (Index j = n > widest_sheet ? n : 0; j < n + blend.categories.cols(); ++j) {
      const std::vector<double> names = blend.sheet.given(j);
      if (std::any_of(names.begin(), names.end(), [](double x) { return x - std::floor(x) > 0; }))
        continue;
      const double share = share_between_groups(blend.known, n, names, j < n ? j : -1);
      if (share > most) best = j;
      most = std::max(most, share);
    }
    if (best >= 0)
      blend.consider({blend.attempt<GroupsModel>(runs_of_columns(blend.layout), best)}, use);
  }

  static Matrix<double> fit(const Sheet<>& sheet, Index column, const Budget& /*budget*/) {
    constexpr int steps = 8;
    const Index n = sheet.width();
    const auto groups = rows_by_group(sheet.given(column));
    Matrix<double> parameters = zeros<double>(n + 1, 3 * n + 1 + std::ssize(groups));
    const GroupLayout<double> at{parameters};
    const auto set_precision = [](Out<double> precision, const Matrix<double>& squares,
                                  double count) {
      copy<double>(precision_of(squares, count, 100 * least_variance), precision);
    };
    Guesses unused(sheet.gap_count());
    Matrix<double> doubt;
    for (int step = 0; step <= steps; ++step) {
      Matrix<double> within = zeros<double>(n, n);
      Matrix<double> between = within;
      Matrix<double> of_known = within;
      double count = 0;
      Index k = 0;
      for (const auto& [key, rows] : groups) {
        double* const mean = at.groups().column(k++);
        mean[n] = key;
        count += static_cast<double>(rows.size());
        if (step > 0) {
          GroupPosterior group(sheet, rows, at.within(), at.between(), at.mean());
          std::copy_n(group.mean.data(), n, mean);
          add_scaled<double>(1, group.covariance.data(), of_known.data(), n * n);
          for (const Index i : rows) {
            add_outer(1, group.fill(i, doubt, unused).data(), within);
            add_scaled<double>(1, doubt.data(), within.data(), n * n);
          }
        } else {
          for (const Index i : rows)
            add_scaled<double>(1 / static_cast<double>(rows.size()), sheet.row(i), mean, n);
          Vector<double> deviation(n);
          for (const Index i : rows) {
            for (Index j = 0; j < n; ++j) deviation[j] = sheet.values(j, i) - mean[j];
            add_outer(1, deviation.data(), within);
          }
        }
        add_outer(1, mean, between);
      }
      const auto size = static_cast<double>(groups.size());
      std::fill_n(at.mean(), n, 0.0);
      for (k = 0; k < std::ssize(groups); ++k)
        add_scaled<double>(1 / size, at.groups().column(k), at.mean(), n);
      add_outer(-size, at.mean(), between);
      add_scaled<double>(1, of_known.data(), between.data(), n * n);
      set_precision(at.within(), within, count);
      set_precision(at.between(), between, size);
      set_precision(at.of_known(), of_known, size);
    }
    return parameters;
  }

  static bool has_shape(const SheetFit& fit) {
    return fit.parameters.rows() == fit.columns.size + 1 &&
           fit.parameters.cols() > 3 * fit.columns.size;
  }

  /// The rows that were fitted inform each other. Each of any others draws only on what was learnt.
  static Guesses guess(const Sheet<>& sheet, const SheetFit& fit, bool fitted) {
    const GroupLayout<const double> at{fit.parameters};
    Guesses guesses(sheet.gap_count());
    Matrix<double> doubt;
    const auto fill = [&](std::span<const Index> rows, In<double> precision, const double* mean) {
      GroupPosterior group(sheet, rows, at.within(), precision, mean);
      for (const Index i : rows) group.fill(i, doubt, guesses);
    };
    std::map<double, const double*> known;
    for (Index k = 0; k < at.groups().cols(); ++k)
      known[at.groups()(at.n, k)] = at.groups().column(k);
    for (const auto& [key, rows] : rows_by_group(sheet.given(fit.setting))) {
      if (fitted) {
        fill(rows, at.between(), at.mean());
      } else if (const auto found = known.find(key); found != known.end()) {
        for (const Index& i : rows) fill({&i, 1}, at.of_known(), found->second);
      }
    }
    return guesses;
  }
};

}  // namespace blws::detail
