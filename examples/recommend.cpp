// Recommends three films to the first user of a ratings file.

#include <blws/blws.hpp>
#include <blws/io/ratings.hpp>
#include <iostream>

int main() {
  const auto ratings =
      blws::io::read_ratings<double>("filmtrust_ratings.txt", {.repeats = blws::Repeats::last});
  const auto model = blws::fit_recommender(ratings.observations);

  for (const auto& [row, col, score] : blws::recommend(model, ratings.observations, 3)) {
    if (row == 0) std::cout << "user " << ratings.users[row] << ": " << ratings.items[col] << '\n';
  }
  return 0;
}
