#include "blws/core/detail/schema.hpp"

#include "support/catch.hpp"

using blws::detail::LabelRole;

TEST_CASE("a column of numbers is data unless its name says ids or dates") {
  using blws::detail::holds_measurements;
  for (const char* name : {"customer_id", "userID", "date", "order date", "timestamp"})
    CHECK_FALSE(holds_measurements(name, true, false));
  for (const char* name : {"LIPID", "update", "label", ""})
    CHECK(holds_measurements(name, true, false));
  CHECK(holds_measurements("index", false, false));
  CHECK_FALSE(holds_measurements("index", false, true));
}

TEST_CASE("recurring labels are a category, unless they are many, ids or dates") {
  using blws::detail::role_of_labels;
  for (const char* level : {"red", "1.2.3", "10-20", "1:20", "08:00", "3/4"})
    CHECK(role_of_labels("kind", {level}, 100, 90, 5) == LabelRole::category);
  for (const char* level : {"2024-10-27", "27.10.2024 00", "10/27/2024"})
    CHECK(role_of_labels("when", {level}, 100, 90, 5) == LabelRole::grouping);
  CHECK(role_of_labels("when", {"2024-10-27", "never"}, 100, 90, 2) == LabelRole::category);
  CHECK(role_of_labels("shop_id", {"a"}, 100, 90, 5) == LabelRole::grouping);
  CHECK(role_of_labels("town", {"a"}, 100, 90, 41) == LabelRole::grouping);
  CHECK(role_of_labels("town", {"a"}, 100, 90, 70) == LabelRole::carried);
  CHECK(role_of_labels("note", {"a"}, 100, 20, 2) == LabelRole::carried);
}
