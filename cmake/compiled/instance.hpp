#pragma once

// Each source of blws::compiled is compiled once for each scalar type, named by BLWS_SCALAR.
// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a template's name.
#define BLWS_INSTANCE(f) template decltype(f<BLWS_SCALAR>) f<BLWS_SCALAR>;
