//! The phases that turn a stored text into a whole segment, and the points at which they can be
//! taken up again.

use super::order::{Batching, Order, OrderPhase, OrderSupervisor, SortTask};
use super::phase::Forecast;
pub(crate) use super::phase::Phase;
use super::{Workspace, jumps, layers, screen, shortcuts, tree};
use crate::Result;
use crate::cover::Cover;
use crate::ids::Position;
use crate::progress::Span;
use crate::storage::Folder;
use crate::text::Text;

/// Whoever runs a build.
pub(crate) trait Supervisor {
    /// Starts a phase that runs over `span` of the progress, and gives the workspace for it.
    fn begin(&self, phase: Phase, span: Span) -> Result<Workspace>;

    /// Hears that all up to `phase` is done. The phases after it need `order`, if it is given,
    /// which may be unfinished.
    fn finish(&mut self, phase: Phase, order: Option<&Order>) -> Result<()>;
}

/// The segment to complete.
pub(crate) struct Remainder<'a> {
    pub folder: &'a Folder,
    pub cover: &'a Cover,
    pub fast_locate: bool,
    /// The last phase whose sections `folder` holds.
    pub finished: Phase,
    /// The sorted sample, as far as an earlier run got with it.
    pub order: Option<Order>,
    pub batching: Batching,
    /// The working memory.
    pub memory: usize,
}

/// Writes the sections that are missing. The last phase is not reported as finished: it is for
/// the caller to publish.
pub(crate) fn complete(remainder: Remainder<'_>, supervisor: &mut dyn Supervisor) -> Result<()> {
    let Remainder { folder, cover, fast_locate, finished, order, batching, memory } = remainder;
    let text = Text::open(folder)?;
    let shape = text.shape();
    let forecast = Forecast {
        symbols: shape.len as f64,
        width: shape.width,
        samples: cover.next_sample(Position(shape.len)).0 as f64,
        overflow: shape.bytes() as f64 / memory as f64,
        tied: order.as_ref().filter(|it| it.has_sorted_strings()).map(|it| it.tied() as f64),
        taken_up: match &order {
            Some(order) if !order.has_sorted_strings() => (Phase::Strings, order.strings_done()),
            _ => (finished, 1.0),
        },
    };
    let mut supervisor = Phases { supervisor, finished, forecast };
    if finished < Phase::Tree {
        let order = match order {
            Some(order) if order.is_complete() => order,
            earlier => {
                let task = SortTask { cover, text: &text, batching };
                let order = Order::sort(task, earlier, &mut supervisor)?;
                supervisor.forecast.tied = Some(order.tied() as f64);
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
        order.release();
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

/// The supervisor, with the forecast that gives each phase its span.
struct Phases<'a> {
    supervisor: &'a mut dyn Supervisor,
    /// The last phase that an earlier run finished.
    finished: Phase,
    forecast: Forecast,
}

impl Phases<'_> {
    fn begin(&self, phase: Phase) -> Result<Workspace> {
        self.supervisor.begin(phase, self.forecast.span(phase))
    }

    fn finish(&mut self, phase: Phase, order: Option<&Order>) -> Result<()> {
        self.supervisor.finish(phase, order)
    }
}

impl OrderSupervisor for Phases<'_> {
    fn begin(&self, phase: OrderPhase, tied: Option<u64>) -> Result<Workspace> {
        let forecast = Forecast { tied: tied.map(|tied| tied as f64), ..self.forecast };
        self.supervisor.begin(phase.into(), forecast.span(phase.into()))
    }

    fn checkpoint(&mut self, order: &Order) -> Result<()> {
        let reached = if order.has_sorted_strings() { Phase::Strings } else { Phase::Ingest };
        self.supervisor.finish(self.finished.max(reached), Some(order))
    }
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
