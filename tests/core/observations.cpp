#include "support/backends.hpp"

using Triplets = std::vector<Eigen::Triplet<double>>;

TEST_CASE("every source of observations keeps stored zeros") {
  const Triplets triplets{{1, 2, 0.0}, {0, 1, 4.0}, {1, 0, -1.0}};
  Eigen::SparseMatrix<double> sparse(2, 3);
  sparse.setFromTriplets(triplets.begin(), triplets.end());
  Eigen::MatrixXd table(2, 3);
  table << NAN, 4, NAN, -1, NAN, 0;
  const blws::Mask mask = table.array() == table.array();
  const Eigen::MatrixXd filled = mask.select(table, 99);

  using Seen = blws::Observations<double>;
  for (const Seen& seen : {Seen(2, 3, triplets), Seen(sparse), Seen(table), Seen(filled, mask),
                           Seen::from_compressed_rows(3, {0, 1, 3}, {1, 2, 0}, {4, 0, -1})}) {
    CHECK(seen.row_starts() == std::vector<Index>{0, 1, 3});
    CHECK(seen.columns() == std::vector<std::int32_t>{1, 0, 2});
    CHECK(seen.values() == std::vector<double>{4, -1, 0});
  }
}

TEST_CASE("repeated pairs follow the stated policy") {
  const Triplets triplets{{0, 1, 1.0}, {0, 0, 7.0}, {0, 1, 2.0}, {0, 1, 6.0}};
  CHECK_THROWS_WITH(blws::Observations<double>(1, 2, triplets),
                    says("(0, 1) is given more than once"));
  using blws::Repeats;
  for (const auto& [policy, value] :
       {std::pair{Repeats::first, 1.0}, {Repeats::last, 6.0}, {Repeats::mean, 3.0}}) {
    const blws::Observations<double> seen(1, 2, triplets, policy);
    CHECK(seen.values() == std::vector<double>{7, value});
    CHECK(seen.repeats() == 2);
  }
}

TEST_CASE("bad observations are named by position and valid range") {
  using Seen = blws::Observations<double>;
  CHECK_THROWS_WITH(Seen(2, 3, Triplets{{0, 0, 1}, {2, 0, 1}}),
                    says("observation 1 is at (2, 0); its row must be in [0, 1]"));
  CHECK_THROWS_WITH(Seen(2, 3, Triplets{{0, -1, 1}}), says("column in [0, 2]"));
  CHECK_THROWS_WITH(Seen(2, 3, Triplets{{1, 2, NAN}}), says("observations(1, 2) is nan"));
  CHECK_THROWS_WITH(Seen(Eigen::MatrixXd::Constant(1, 1, INFINITY)), says("(0, 0) is inf"));
  CHECK_THROWS_WITH(Seen(Eigen::MatrixXd::Ones(2, 2), blws::Mask(2, 3)), says("mask is 2 x 3"));
  CHECK_THROWS_WITH(Seen::from_compressed_rows(2, {0, 2}, {0}, {1}), says("row_starts"));
}
