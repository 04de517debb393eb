#include "blws/io/model.hpp"

#include "io/scratch.hpp"
#include "support/tables.hpp"

using namespace blws;

TEST_CASE("A saved model predicts, folds in and refits as it did") {
  const Scratch s;
  Random random(31);
  const RealMatrix given = tables::with_holes(random, tables::low_rank(random, 60, 6, 2, 0.3));
  const Observations<double> seen(given);
  const CompletionOptions options = GENERATE(
      CompletionOptions{.lambda = 1, .clip = {{-1, detail::infinity}}, .uncertainty = true},
      CompletionOptions{.lambda = 1, .refine = Refine::yes, .uncertainty = true},
      CompletionOptions{.covariance_ridge = 0.01, .heavy_tails = true, .mixture = Use::yes});
  const Completion<double> fit = tables::fit_of(given, options);
  const Recommender<double> lists = fit_recommender(seen);
  io::write_model(s / "first", fit, seen, {.columns = {{"a", "b\"", "c\n", "d", "\xC3\xA9", "f"}}},
                  lists);
  io::write_model(s / "model", io::read_model<double>(s / "first"));
  CHECK(contents(s / "model/model.json") == contents(s / "first/model.json"));

  const io::SavedModel<double> saved = io::read_model<double>(s / "model");
  CHECK(saved.info.columns[1] + saved.info.columns[2] + saved.info.rows[0] == "b\"c\n0");
  CHECK(saved.fit.dense() == fit.dense());
  CHECK(uncertainty(saved.fit, saved.known.value()).isApprox(uncertainty(fit, seen), 1e-12));
  CHECK(fold_in(saved.fit, seen).dense().isApprox(fold_in(fit, seen).dense(), 1e-12));
  CHECK(refit(saved.fit, seen).dense().isApprox(refit(fit, seen).dense(), 1e-6));
  CHECK(saved.recommender.value().scores.dense() == lists.scores.dense());
}

TEST_CASE("A model replaces an earlier one whole, and damage is named") {
  const Scratch s;
  const Observations<double> seen(RealMatrix{{1, 2, gap}, {2, gap, 6}, {3, 6, 9}});
  io::write_model(s / "m", complete(seen, {.lambda = 1, .scale_columns = true}), seen);
  const Completion<double> fit = complete(seen, {.lambda = 1});
  CHECK_THROWS_WITH(io::write_model(s / "m", fit, seen, {.rows = {{"one"}}}), says("1 labels"));
  CHECK(io::read_model<float>(s / "m").fit.column_scales.size() == 3);
  io::write_model(s / "m", fit, seen);
  CHECK(!exists(s / "m/column_scales.npy"));
  CHECK(io::read_model<double>(s / "m", {.band = {{2, 1}}}).fit.predict(0, 1) == fit.predict(2, 1));

  const std::string json = contents(s / "m/model.json");
  for (std::size_t size = 0; size + 2 < json.size(); size += 7) {
    s.write("m/model.json", json.substr(0, size));
    CHECK_THROWS_AS(io::read_model<double>(s / "m"), io::FileError);
  }
  s.write("m/model.json", json);
  io::write_npy(s / "m/known_columns.npy", RealMatrix::Constant(7, 1, 3));
  CHECK_THROWS_WITH(io::read_model<double>(s / "m"), says("known_columns.npy is damaged"));
}

TEST_CASE("JSON reads as other programs write it") {
  const auto document = io::detail::Document::parse(
      "x", R"( {"a":[1,-2.5E1] , "inner":{"b":[null,[]]},"t":"\u00e9\ud83d\ude00\/\t","n":null})");
  CHECK(document.numbers("a") == std::vector{1.0, -25.0});
  CHECK(document.text("t") == "\xC3\xA9\xF0\x9F\x98\x80/\t");
  CHECK(!document.has("n"));
  for (const std::string& bad :
       {std::string(R"({"a":1,})"), std::string(R"({"a":1}x)"), std::string(R"({"a":"\u12"})"),
        "{\"a\":" + std::string(9999, '[')})
    CHECK_THROWS_WITH(io::detail::Document::parse("x", bad), says("x: is not a JSON object"));
}
