// Fills a gap in a table, and says how sure the fill is.

#include <blws/blws.hpp>
#include <blws/io/table.hpp>
#include <iostream>

int main() {
  const blws::io::Table table = blws::io::read_table("airquality.csv");
  const blws::Observations<double> seen(table.values);  // NaN marks a gap.
  const auto fit = blws::complete(seen, {.kind = blws::DataKind::table});

  std::cout << fit.predict(4, 0) << " +- " << blws::uncertainty(fit, seen)(4, 0) << '\n';
}
