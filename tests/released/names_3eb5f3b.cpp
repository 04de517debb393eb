// Uses every public header and name that the release 3eb5f3b added, and lists the fields of each
// aggregate that it changed in their released order. It compiles against that release too.
#include <blws/blws.hpp>
#include <blws/io/table_types.hpp>
#include <blws/operators/centered.hpp>
#include <blws/solvers/estimate_noise.hpp>
#include <blws/solvers/foreground_mask.hpp>
#include <blws/solvers/stream.hpp>
#include <blws/solvers/stream_options.hpp>
#include <blws/solvers/top_columns.hpp>
#include <blws/solvers/uncertainty.hpp>
#include <iostream>

namespace {

using namespace blws;
using Dense = Matrix<double>;

int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds) std::cerr << "not as released: " << what << '\n';
  failures += holds ? 0 : 1;
}

/// Of rank 1, with a little that is like noise.
Dense table() {
  Dense A(60, 12);
  for (Index k = 0; k < A.size(); ++k) {
    const Index column = k / 60;
    A(k) = static_cast<double>((1 + k % 60 % 7) * (1 + column)) +
           0.01 * std::sin(static_cast<double>(k * k));
  }
  return A;
}

static_assert(static_cast<int>(Center::joint) == 3 && static_cast<int>(Refine::automatic) == 0 &&
              static_cast<int>(Refine::yes) == 1 && static_cast<int>(Refine::no) == 2);
static_assert(static_cast<int>(CompletionModel::given) == 0 &&
              static_cast<int>(CompletionModel::exact) == 1 &&
              static_cast<int>(CompletionModel::offsets) == 2 &&
              static_cast<int>(CompletionModel::convex) == 3 &&
              static_cast<int>(CompletionModel::bayes) == 4 &&
              static_cast<int>(CompletionModel::covariance) == 5 &&
              to_string(CompletionModel::bayes) == "bayes");

void completing() {
  Dense given = table();
  given(3, 4) = NAN;
  const Observations<double> seen(given);
  const CompletionOptions options{.checkpoints = nullptr,
                                  .auto_scale_columns = true,
                                  .refine = Refine::automatic,
                                  .keep_in_range = true,
                                  .uncertainty = true,
                                  .offset_ridge = 5.0,
                                  .covariance_ridge = 1e-4,
                                  .heavy_tails = true};
  const Completion<double> fit = complete(seen, options);
  const Completion<double> copy{
      .low_rank = fit.low_rank,
      .row_offsets = fit.row_offsets,
      .column_offsets = fit.column_offsets,
      .report = fit.report,
      .model = fit.model,
      .held_out =
          HeldOut{.entries = 1, .like_the_gaps = false, .means_rmse = 1, .relative_error = 1},
      .column_lows = fit.column_lows,
      .column_highs = fit.column_highs,
      .covariance_ridge = fit.covariance_ridge,
      .heavy_tails = fit.heavy_tails,
      .row_model = fit.row_model};
  expect(std::abs(copy.in_range(copy.unclipped(copy.low_rank(3, 4), 3, 4), 4) - 20) < 0.1,
         "Completion");
  expect(uncertainty(copy, seen)(3, 4) == uncertainty(copy, seen, {Cell{3, 4}})[0], "uncertainty");
  const Recommendation best = top_columns(copy, seen, 1).at(0);
  expect(Recommendation{.row = best.row, .col = best.col, .prediction = best.prediction}.col == 4,
         "top_columns");
}

void splitting() {
  const Dense D = table();
  expect(estimate_noise(D) < 1, "estimate_noise");
  const RobustPca<double> fit = robust_pca(D, {.checkpoints = nullptr, .scale_columns = true});
  const RobustPca<double> copy{.report = fit.report, .column_scales = fit.column_scales};
  expect(copy.column_scales.size() == 12, "scale_columns");

  RobustPcaStream<AutoSvd<double>> stream(StreamOptions{.window = 8,
                                                        .step = 4,
                                                        .noise = 0.01,
                                                        .lambda = 0.2,
                                                        .tolerance = 1e-4,
                                                        .max_iterations = 500,
                                                        .warm_start = true,
                                                        .seed = 1,
                                                        .callback = {}},
                                          {});
  const StreamedColumns<double> first = stream.push(D);
  const StreamedColumns<double> same{
      .first = first.first, .data = first.data, .background = first.data, .sparse = first.sparse};
  expect(same.count() + stream.flush().count() == 12 && stream.delay() == 7, "RobustPcaStream");
  stream.backend().reset();
  const StreamReport report{.windows = stream.report().windows,
                            .unconverged_windows = 0,
                            .noise = 0.01,
                            .total = stream.report().total};
  expect(report.windows == 2 && report.total.converged(), "StreamReport");

  ForegroundMask mask(10, 6, 1);
  const MaskFrames masks = mask(D, D);
  expect(masks.cols() == 12 && masks.maxCoeff() == 0, "ForegroundMask");
}

void centring() {
  const Dense A = table();
  const CenteredOperator centred(A, CenteringOptions{.center = true, .scale_columns = true});
  const DenseOperator view(A);
  const CenteredOperator<double> same(view, centred.offsets(), centred.scales());
  expect(partial_svd(same, 1).s[0] > 0.99 * centred.norm().value_or(1e9), "CenteredOperator");
  const io::TableOptions how{.missing = {}, .ignore = {"id"}};
  const io::TableLayout layout{.short_header = false, .footer = {{"Total"}}};
  expect(how.ignore.size() == layout.footer.size(), "TableOptions and TableLayout");
}

}  // namespace

int main() {
  completing();
  splitting();
  centring();
  return failures == 0 ? 0 : 1;
}
