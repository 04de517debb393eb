#pragma once

#include "blws/solvers/detail/model/fits/mixture_em.hpp"
#include "blws/solvers/detail/model/trials/blend.hpp"

// Local linear models: an average of Gaussian mixtures, each a few steps of EM from a random start
// (Ghahramani and Jordan, 1994). Averaging smooths what any one start makes of the clusters.

namespace blws::detail {

/// The setting is the number of components, and the parameters are several mixtures side by side.
struct MixtureModel {
  static constexpr const char* name = "mixture";

  /// Ever more components, while they help and each has a few rows.
  static void search(Blend& blend) {
    constexpr double affordable = 4e8;  // Multiply-adds for a step of EM.
    const std::vector<Range> runs = runs_of_columns(blend.layout);
    const auto rows = static_cast<double>(std::min(blend.sheet.height(), MixtureEm::enough_rows));
    const auto n = static_cast<double>(blend.layout.width());
    Use use = blend.use(blend.options.mixture);
    if (use == Use::no || runs.size() > 1) return;
    for (const Index components : {4, 12, 32, 96}) {
      const auto count = static_cast<double>(components);
      const bool fits = std::max(6.0, n / 4) * count <= rows && rows * count * n * n <= affordable;
      if (!(fits || use == Use::yes) ||
          !blend.consider({blend.attempt<MixtureModel>(runs, components)}, use))
        return;
      use = Use::automatic;
    }
  }

  /// More mixtures only help, but each must fill every row.
  static Matrix<double> fit(const Sheet<>& sheet, Index components, const Budget& budget) {
    constexpr double affordable = 2e9;  // Multiply-adds.
    const auto each =
        static_cast<double>(budget.rows_to_fill * components * sheet.width() * sheet.width());
    const int count = components <= 1 ? 1
                      : each == 0     ? 2
                                      : static_cast<int>(std::clamp(affordable / each, 2.0, 6.0));
    const Index quads = quads_for(components);
    Matrix<double> parameters(QuadLayout<double>::size(sheet.width()), quads * count);
    for_each_part(count, [&](int k) {
      MixtureEm(sheet, std::max<Index>(components, 1), budget.random.fork(components).fork(k))
          .learn(out(parameters).columns({k * quads, quads}));
    });
    return parameters;
  }

  static bool has_shape(const SheetFit& fit) {
    return fit.parameters.rows() == QuadLayout<double>::size(fit.columns.size) &&
           fit.setting >= 0 && fit.setting <= 64 * quad &&
           fit.parameters.cols() % quads_for(fit.setting) == 0;
  }

  static Guesses guess(const Sheet<>& sheet, const SheetFit& fit, bool /*fitted*/) {
    const Index quads = quads_for(fit.setting);
    std::vector<Blender> blenders(sheet.gap_count());
    for_each_range(sheet.height(), fit.parameters.size(), [&](Range rows) {
      for (Index begin = 0; begin < fit.parameters.cols(); begin += quads) {
        MixturePosterior posterior(in(fit.parameters).columns({begin, quads}), sheet.width());
        for (Index i = rows.begin; i < rows.end(); ++i) {
          const auto gaps = sheet.gaps(i);
          if (gaps.empty()) continue;
          std::uint64_t near = all_quads;
          for (const Index k : posterior.weigh(sheet.row(i), gaps, near)) {
            for (Index q = 0; q < std::ssize(gaps); ++q)
              posterior.add_guesses(k, q, gaps[q], blenders[sheet.starts[i] + q]);
          }
        }
      }
    });
    Guesses guesses(blenders.size());
    std::transform(blenders.begin(), blenders.end(), guesses.begin(),
                   std::mem_fn(&Blender::result));
    return guesses;
  }
};

/// One Gaussian over the numbers and the categories' indicators.
struct CategoriesModel : MixtureModel {
  static constexpr const char* name = "categories";

  static void search(Blend& blend) {
    if (blend.layout.indicators.empty()) return;
    blend.fills_categories = blend.attempt<CategoriesModel>({runs_of_columns(blend.layout).back()});
    blend.consider({blend.fills_categories}, blend.use(blend.options.use_categories));
  }
};

}  // namespace blws::detail
