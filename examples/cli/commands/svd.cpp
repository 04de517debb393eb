#include <numeric>

#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "input/load.hpp"
#include "output/output_folder.hpp"

namespace blws::cli {
namespace {

void describe_variance(Session& session, const std::vector<double>& values, double norm,
                       Index rows) {
  Document::Numbers variances;
  Document::Numbers shares;
  for (const double value : values) {
    variances.push_back(value * value / static_cast<double>(std::max<Index>(rows - 1, 1)));
    shares.push_back(norm > 0 ? std::pow(value / norm, 2) : 0);
  }
  session.report().set("explained_variance", variances);
  session.report().set("explained_variance_ratio", shares);
  session.say("They explain " + rounded(100 * std::accumulate(shares.begin(), shares.end(), 0.0)) +
              "% of the " + (session.arguments().center_columns ? "variance." : "sum of squares."));
}

/// `moments` is null unless A was centred or scaled by them.
template <ScalarType S>
void solve_and_save(Session& session, const Input& input, const OperatorRef<S>& A,
                    const detail::ColumnMoments<S>* moments) {
  const Arguments& arguments = session.arguments();
  OutputFolder output(session, result_names({"column_offsets.npy", "column_scales.npy"}));
  PartialSvdOptions options{.tolerance = arguments.tol,
                            .seed = arguments.seed,
                            .callback = session.watch(),
                            .share = arguments.variance_share};
  options.max_iterations = arguments.max_iterations.value_or(options.max_iterations);
  const Index count = options.share ? std::min(input.info.rows, input.info.cols) : arguments.rank;
  const PartialSvd<S> svd = Solve<S>::svd(A, count, options, arguments);
  session.solved(svd.report);
  std::string values;
  for (Index k = 0; k < std::min<Index>(svd.rank(), 10); ++k) values += detail::join(' ', svd.s[k]);
  if (svd.rank() > 0)
    session.say("The largest singular values:" + values + (svd.rank() > 10 ? " ..." : ""));
  output.add_factors<S>(svd, input.info.rows);
  if (moments != nullptr) {
    describe_variance(session, {svd.s.data(), svd.s.data() + svd.rank()}, moments->norm.value_or(0),
                      input.info.rows);
    if (arguments.center_columns) output.add_npy("column_offsets.npy", moments->offsets);
    if (arguments.completion.scale_columns) output.add_npy("column_scales.npy", moments->scales);
  }
  output.commit();
}

template <MatrixLike T>
detail::ColumnMoments<typename T::Scalar> moments_of(const T& A, const Arguments& arguments) {
  return detail::column_moments<typename T::Scalar>(
      A, arguments.center_columns, arguments.completion.scale_columns,
      [](double* values, Index count) {
        std::vector<double> sums(values, values + count);
        team::sum(sums);
        std::copy(sums.begin(), sums.end(), values);
      });
}

template <ScalarType S>
void svd_command(Session& session, const Input& input) {
  const Arguments& arguments = session.arguments();
  const Index most = std::min(input.info.rows, input.info.cols);
  if (arguments.rank > most) {
    input.source.fail("is ", input.info.rows, " x ", input.info.cols, ", so --rank must be in [0, ",
                      most, "], not ", arguments.rank);
  }
  require_factor_memory(input, 2 * static_cast<double>(arguments.rank) + 4, sizeof(S));
  if (!input.info.is_sparse || arguments.svd == "full")
    require_dense_memory(input, arguments.svd == "full" ? 3 : 1, sizeof(S));

  const bool plain =
      !arguments.center_columns && !arguments.completion.scale_columns && !arguments.variance_share;
  if (input.info.is_sparse) {
    const Eigen::SparseMatrix<S> A = load_sparse<S>(session, input);
    const SparseOperator<S> stored(A);
    if (plain) return solve_and_save<S>(session, input, stored, nullptr);
    const detail::ColumnMoments<S> moments = moments_of(A, arguments);
    return solve_and_save<S>(session, input, CenteredOperator<S>(stored, moments), &moments);
  }
  Matrix<S> A = load_dense<S>(session, input);
  if (plain) return solve_and_save<S>(session, input, DenseOperator<S>(A), nullptr);
  // In place, which loses no digits to large means.
  const detail::ColumnMoments<S> moments = moments_of(A, arguments);
  for (Index j = 0; j < A.cols(); ++j) {
    for (Index i = 0; i < A.rows(); ++i)
      A(i, j) = (A(i, j) - moments.offsets[j]) / moments.scales[j];
  }
  solve_and_save<S>(session, input, DenseOperator<S>(A), &moments);
}

}  // namespace

void run_svd(Session& session, const Input& input) {
  with_scalar_type(session, input, [&](auto zero) { svd_command<decltype(zero)>(session, input); });
}

}  // namespace blws::cli
