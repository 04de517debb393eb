// Fills the gaps in a table, those of its categories too, and says how sure one fill is.

#include <blws/blws.hpp>
#include <blws/io/categories.hpp>
#include <blws/io/table.hpp>
#include <iostream>

int main() {
  blws::io::Table table = blws::io::read_table("airquality.csv");
  const blws::Observations<double> seen(table.values);  // NaN marks a gap.
  const auto categories = blws::io::find_categories(table);

  const auto fit = blws::complete(seen, categories.codes, {.kind = blws::DataKind::table});
  std::cout << fit.predict(4, 0) << " +- " << blws::uncertainty(fit, seen)(4, 0) << '\n';

  // fit.dense() predicts the known cells too, so take only the gaps from it.
  table.values = table.values.array().isNaN().select(fit.dense(), table.values);
  categories.fill(table, fit.categories);
  blws::io::write_table("filled.csv", table);
  return 0;
}
