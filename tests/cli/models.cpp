#include <iterator>

#include "blws/io/categories.hpp"
#include "blws/io/model.hpp"
#include "blws/io/table.hpp"
#include "blws/solvers/complete.hpp"
#include "blws/solvers/robust_pca.hpp"
#include "cli/command.hpp"

using namespace blws;

namespace {

RealMatrix noisy_table(Index rows, Index cols, double noise) {
  return (planted(rows, cols) + noise * detail::Random(9).gaussian<double>(rows, cols)).array() +
         10;
}

Words words_of(const std::string& text) {
  std::istringstream in(text);
  return {std::istream_iterator<std::string>(in), {}};
}

}  // namespace

TEST_CASE("the report names the chosen model, and flags that fit it again") {
  const Scratch s;
  io::write_npy(s / "d.npy", spoiled(noisy_table(80, 15, 0.3), 0.2, gap));
  const Words more =
      GENERATE(Words{}, Words{"--refine", "no"}, Words{"--max-rank", "4", "--no-scale-columns"});
  CHECK_THAT(succeed(Words{"complete", s / "d.npy", "--out", s / "chosen"} + more).out,
             says("for the column means"));
  const cli::Document report = report_in(s / "chosen");
  CHECK(report.number("validation_rmse") < report.number("column_means_rmse") / 2);
  succeed(Words{"complete", s / "d.npy", "--out", s / "again"} +
          words_of(report.text("model_options")));
  CHECK(report_in(s / "again").text("model") == report.text("model"));
  const RealMatrix difference = io::read_npy<double>(s / "again/completed.npy") -
                                io::read_npy<double>(s / "chosen/completed.npy");
  CHECK(difference.cwiseAbs().maxCoeff() < 0.05);
}

TEST_CASE("uncertainty and the top columns come from a fit, and again from its saved model") {
  const Scratch s;
  RealMatrix given = spoiled(noisy_table(60, 12, 0.3), 0.3, gap);
  given(2, 3) = gap;
  io::write_table(s / "t.csv", {.values = given});
  const Words asked = {"--predict", s.write("p.txt", "3 4\n"), "--uncertainty", "--top", "2"};
  const Words more = GENERATE(Words{}, Words{"--lambda", "1"}, Words{"--float"});
  succeed(Words{"complete", s / "t.csv", "--out", s / "model"} + asked + more);
  succeed(Words{"complete", s / "model", "--out", s / "later"} + asked);

  const RealMatrix deviations = io::read_table(s / "model/uncertainty.csv").values;
  CHECK(((deviations.array() > 0) == given.array().isNaN()).all());
  CHECK(contents(s / "model/predictions.csv").starts_with("row,column,prediction,sd\n"));
  CHECK(io::read_table(s / "later/predictions.csv", {.label_columns = 0}).values(0, 3) ==
        Approx(deviations(2, 3)).margin(5e-5));  // The table has four digits.

  CHECK(contents(s / "later/top.csv").starts_with("row,rank,column,prediction\n"));
  const RealMatrix top = io::read_table(s / "model/top.csv", {.label_columns = 0}).values;
  CHECK(relative_error(io::read_table(s / "later/top.csv", {.label_columns = 0}).values, top) <
        1e-5);
  // Its fills are rounded, by at most a hundredth of their errors.
  const RealMatrix completed = io::read_table(s / "model/completed.csv").values;
  for (Index k = 0; k < top.rows(); ++k) {
    const auto i = static_cast<Index>(top(k, 0)) - 1;
    CHECK(std::isnan(given(i, static_cast<Index>(top(k, 2)) - 1)));
    if (top(k, 1) == 1)
      CHECK(top(k, 3) == Approx(given.row(i).array().isNaN().select(completed.row(i), 0).maxCoeff())
                             .margin(deviations.row(i).maxCoeff() / 100));
  }
}

TEST_CASE("complete warns when nothing can be learnt") {
  const Scratch s;
  std::string clicks = "user,item,rating\n";
  for (int k = 0; k < 200; ++k) clicks += detail::join(k % 23, ',', k % 19, ",1\n");
  CHECK_THAT(succeed({"complete", s.write("c.csv", clicks), "--out", s / "out"}).errors,
             says("every known entry has the same value"));
  io::write_npy(s / "n.npy", spoiled(detail::Random(4).gaussian<double>(100, 10), 0.2, gap));
  CHECK_THAT(succeed({"complete", s / "n.npy", "--out", s / "out"}).errors,
             says("not low rank enough"));
}

TEST_CASE("rpca scales a table in mixed units by itself, and ranks its outliers in those scales") {
  const Scratch s;
  RealMatrix D = noisy_table(500, 10, 0.05);
  for (Index k = 0; k < 20; ++k) D(25 * k, k % 10) += 15;
  for (Index j = 0; j < 10; ++j) D.col(j) *= std::pow(10.0, static_cast<double>(j - 4));
  io::write_table(s / "t.csv", {.values = D});
  const auto found = [&] {
    const RealMatrix listed =
        io::read_table(s / "out/outliers.csv", {.label_columns = 0}).values.topRows(20);
    return std::count_if(listed.col(0).begin(), listed.col(0).end(),
                         [](double row) { return static_cast<int>(row) % 25 == 1; });
  };
  CHECK_THAT(succeed({"rpca", s / "t.csv", "--out", s / "out"}).out,
             says("each column is scaled by its own"));
  CHECK(found() >= 19);
  CHECK_THAT(succeed({"rpca", s / "t.csv", "--out", s / "out", "--noise", "auto"}).out,
             says("each column is scaled by its own"));
  succeed({"rpca", s / "t.csv", "--out", s / "out", "--no-scale-columns"});
  CHECK(found() < 10);
}

TEST_CASE("a table gets the same answer from the command as from the library") {
  const Scratch s;
  io::Table table{.values = spoiled(noisy_table(120, 5, 0.3), 0.1, gap),
                  .column_names = {"a", "b", "c", "d", "code"},
                  .label_columns = {{5, "kind"}}};
  for (Index i = 0; i < 120; ++i) {
    table.label_columns[0].labels.emplace_back(i % 13 == 0               ? ""
                                               : table.values(i, 1) > 10 ? "up"
                                                                         : "down");
    if (!std::isnan(table.values(i, 4))) table.values(i, 4) = table.values(i, 4) > 10 ? 2 : 1;
  }
  table.values.col(0) *= 30;
  io::write_table(s / "t.csv", table);

  succeed({"complete", s / "t.csv", "--out", s / "filled"});
  const Completion<double> fit =
      complete(Observations<double>(table.values), io::find_categories(table).codes,
               {.kind = DataKind::table});
  CHECK(relative_error(io::read_model<double>(s / "filled").fit.dense(), fit.dense()) < 1e-6);
  CHECK(fit.column_codes[4] != 0);

  succeed({"rpca", s / "t.csv", "--out", s / "split"});
  const RobustPca<double> split = robust_pca(table.values, {.kind = DataKind::table});
  CHECK(relative_error(factors_in(s / "split"), split.low_rank.dense()) < 1e-6);
  CHECK(split.column_scales.size() == 5);
}
