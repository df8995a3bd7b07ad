//! The phases that turn a stored text into a whole segment, and the points at which they can be
//! taken up again.

use serde::{Deserialize, Serialize};

use super::order::{Order, OrderPhase};
use super::{Workspace, jumps, layers, screen, shortcuts, tree};
use crate::Result;
use crate::cover::Cover;
use crate::storage::Folder;
use crate::text::Text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Phase {
    Ingest,
    Strings,
    Names,
    Lcps,
    Layers,
    Tree,
    Jumps,
    Screen,
    Shortcuts,
    Publish,
}

impl Phase {
    pub fn name(self) -> &'static str {
        const NAMES: [&str; 10] = [
            "ingest",
            "strings",
            "names",
            "lcps",
            "layers",
            "tree",
            "jumps",
            "screen",
            "shortcuts",
            "publish",
        ];
        NAMES[self as usize]
    }

    /// The part of a typical build's time that it runs over.
    pub fn span(self) -> (f64, f64) {
        const STARTS: [f64; 11] = [0.0, 0.03, 0.47, 0.58, 0.63, 0.85, 0.9, 0.94, 0.98, 0.99, 1.0];
        (STARTS[self as usize], STARTS[self as usize + 1])
    }
}

/// Whoever runs a build.
pub(crate) trait Supervisor {
    /// Starts a phase, and gives the workspace for it.
    fn begin(&self, phase: Phase) -> Result<Workspace>;

    /// Hears that all up to `phase` is done. The phases after it need `order`, if it is given.
    fn finish(&mut self, phase: Phase, order: Option<&Order>) -> Result<()>;
}

/// The segment to complete.
pub(crate) struct Remainder<'a> {
    pub folder: &'a Folder,
    pub cover: &'a Cover,
    pub fast_locate: bool,
    /// The last phase whose sections `folder` holds.
    pub finished: Phase,
    /// The sorted sample, if an earlier run left it.
    pub order: Option<Order>,
}

/// Writes the sections that are missing. The last phase is not reported as finished: it is for
/// the caller to publish.
pub(crate) fn complete(remainder: Remainder<'_>, supervisor: &mut dyn Supervisor) -> Result<()> {
    let Remainder { folder, cover, fast_locate, finished, order } = remainder;
    let text = Text::open(folder)?;
    if finished < Phase::Tree {
        let order = match order {
            Some(order) => order,
            None => {
                let order = Order::sort(&|phase| supervisor.begin(phase.into()), cover, &text)?;
                supervisor.finish(finished.max(Phase::Lcps), Some(&order))?;
                order
            }
        };
        if finished < Phase::Layers {
            let workspace = supervisor.begin(Phase::Layers)?;
            layers::write(&workspace, folder, cover, &text, &order, fast_locate)?;
            supervisor.finish(Phase::Layers, Some(&order))?;
        }
        tree::write(&supervisor.begin(Phase::Tree)?, folder, cover, &text, &order)?;
        order.spool().release();
        drop(order);
        supervisor.finish(Phase::Tree, None)?;
    }
    if finished < Phase::Jumps {
        jumps::write(&supervisor.begin(Phase::Jumps)?, folder, cover, &text)?;
        supervisor.finish(Phase::Jumps, None)?;
    }
    if finished < Phase::Screen {
        screen::write(&supervisor.begin(Phase::Screen)?, folder, cover, &text)?;
        supervisor.finish(Phase::Screen, None)?;
    }
    shortcuts::write(&supervisor.begin(Phase::Shortcuts)?, folder, cover, &text)
}

impl From<OrderPhase> for Phase {
    fn from(phase: OrderPhase) -> Self {
        match phase {
            OrderPhase::Strings => Self::Strings,
            OrderPhase::Names => Self::Names,
            OrderPhase::Lcps => Self::Lcps,
        }
    }
}
