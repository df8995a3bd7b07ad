//! The two ways to find a pattern's rows in the tree.

use std::str::FromStr;

use crate::Error;

/// How a pattern is searched for. Every strategy gives the same answers.
///
/// ```
/// use coverdex::Strategy;
///
/// assert_eq!("jump".parse::<Strategy>()?, Strategy::Jump);
/// # Ok::<(), coverdex::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Whichever of the others is expected to read less, helped by a filter of the sampled suffixes
    /// and a table of frequent strings, which the others do without.
    #[default]
    Auto,
    /// One descent of the string B-tree for each shift of the pattern.
    Descend,
    /// The paper's suffix jumps, which read the pattern's length of text only once.
    Jump,
}

impl FromStr for Strategy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "auto" => Ok(Self::Auto),
            "descend" => Ok(Self::Descend),
            "jump" => Ok(Self::Jump),
            _ => Err(Error::argument(format!("there is no strategy {name:?}"))
                .advise("use auto, descend or jump")),
        }
    }
}
