//! The public face of an index: building, opening, growing and checking one.
