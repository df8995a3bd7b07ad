//! Sorting and distribution within a byte budget.
