#pragma once

#include "blws/solvers/clean_result.hpp"
#include "blws/solvers/detail/mistakes/row_judge.hpp"
#include "blws/solvers/detail/mistakes/unjudged.hpp"

namespace blws::detail {

/// The columns of a reference's array `columns`, which has a row for each of the table's.
struct ColumnField {
  enum : std::uint8_t { bend, centre, spread, lowest, noise, count };
};

inline std::vector<Indicator> indicators_in(const CleanReference& reference) {
  std::vector<Indicator> indicators;
  for (Index k = 0; k < reference.indicators.rows(); ++k)
    indicators.push_back({static_cast<Index>(reference.indicators(k, 0)),
                          static_cast<int>(reference.indicators(k, 1))});
  return indicators;
}

inline void store_indicators(const std::vector<Indicator>& indicators, CleanReference& reference) {
  reference.indicators.resize(std::ssize(indicators), 2);
  for (Index k = 0; k < std::ssize(indicators); ++k) {
    reference.indicators(k, 0) = static_cast<double>(indicators[k].category);
    reference.indicators(k, 1) = indicators[k].level;
  }
}

/// `noise` has the typical misfit of each column of numbers.
inline void store_mixtures(const RowMixtures& model, const std::vector<double>& noise,
                           CleanReference& reference) {
  reference.share_wrong = model.share_wrong;
  reference.doubt = model.doubt;
  reference.columns.resize(model.width(), ColumnField::count);
  for (Index j = 0; j < model.width(); ++j) {
    const ColumnScale& c = model.columns[j];
    const std::array<double, ColumnField::count> fields{c.bend, c.centre, c.spread, c.lowest,
                                                        j < model.numbers ? noise[j] : 0};
    for (Index k = 0; k < ColumnField::count; ++k) reference.columns(j, k) = fields[k];
  }
  reference.mixtures = copy_of<double>(model.members[0]);
  for (const In<double> member : std::span(model.members).subspan(1))
    reference.mixtures = side_by_side<double>(reference.mixtures, member);
}

/// It refers to the reference.
inline RowMixtures mixtures_in(const CleanReference& reference) {
  RowMixtures model{
      .numbers = reference.cols(), .share_wrong = reference.share_wrong, .doubt = reference.doubt};
  const Matrix<double>& c = reference.columns;
  for (Index j = 0; j < c.rows(); ++j)
    model.columns.push_back({c(j, ColumnField::bend), c(j, ColumnField::centre),
                             c(j, ColumnField::spread), c(j, ColumnField::lowest)});
  for (Index begin = 0; begin < reference.mixtures.cols();) {
    const Index size = fold_count * quads_for(member_sizes[model.members.size()]);
    model.members.push_back(in(reference.mixtures).columns({begin, size}));
    begin += size;
  }
  return model;
}

/// Against a damaged file, and one that was never fitted.
inline void require_whole(const CleanReference& reference) {
  if (reference.columns.size() == 0)
    reject("the reference is empty; only `clean` of real data gives one");
  bool whole = reference.cols() > 0 && reference.columns.cols() == ColumnField::count &&
               reference.usual.rows() == RowMeasures::count && reference.usual.cols() == 2 &&
               (reference.indicators.rows() == 0 || reference.indicators.cols() == 2) &&
               reference.share_wrong >= 0 && reference.share_wrong < 1 && reference.doubt >= 1 &&
               reference.doubt < infinity;
  for_each_array(reference, [&](const char*, const Matrix<double>& array) {
    whole = whole && all_finite(array);
  });
  for (Index k = 0; whole && k < RowMeasures::count; ++k) whole = reference.usual(k, 1) > 0;
  for (Index k = 0; whole && k < reference.indicators.rows(); ++k) {
    whole = reference.indicators(k, 0) >= 0 &&
            reference.indicators(k, 0) < static_cast<double>(reference.categories) &&
            std::abs(reference.indicators(k, 1)) <= std::numeric_limits<int>::max();
  }
  for (Index k = 0; whole && k < reference.unjudged.rows(); ++k) {
    whole = reference.unjudged.cols() == UnjudgedField::count && reference.unjudged(k, 0) >= 0 &&
            reference.unjudged(k, 0) < static_cast<double>(reference.cols());
  }
  Index quads = 0;
  bool has_members = false;
  for (const Index size : member_sizes)
    has_members =
        reference.mixtures.cols() == (quads += fold_count * quads_for(size)) || has_members;
  const bool has_model =
      reference.model() == CleanModel::rows
          ? has_members && reference.share_wrong > 0 &&
                reference.mixtures.rows() == QuadLayout<double>::size(reference.columns.rows())
          : (reference.loadings.size() == 0 ||
             reference.loadings.rows() == reference.columns.rows()) &&
                reference.indicators.rows() == 0;
  if (!whole || !has_model) reject("the reference is damaged: its arrays do not belong together");
}

}  // namespace blws::detail
