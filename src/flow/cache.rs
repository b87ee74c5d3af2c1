//! Keeps the results of a symbol that has few possible arguments, each computed on first use, once for each thread.
//!
//! A nullary symbol has one entry, which may be any term. Others need arguments of finite sorts and an immediate result,
//! so that a table holds nothing alive. An entry also has the rewrites that it took, and each use is charged them. The
//! back end looks in the table at each call, and the function itself fills it.
//!
//! ```text
//! add(a,b): ...; return r
//! add(a,b): fuel = read; ...; remember r, fuel at [a,b]; return r
//! ```

use rwjit_runtime::Finite;

use super::loops::may_extend_returns;
use super::{Action, Block, BlockId, Control, Counting, Edge, Exit, Function, FunctionId, Graph, Kind, Module, Step};

/// The width of the largest index: a table of 1 MiB, of which only the pages in use are in memory.
const WIDEST: u32 = 17;
/// With more arguments, making the index costs about as much as a small function does.
const MOST_ARGUMENTS: usize = 4;
/// The size of a function without loops that is about as fast as a look in its table.
const CHEAP: usize = 20;
/// The words of all tables together.
const BUDGET: usize = 4 << 20;

/// Where a function's results are, among a thread's tables.
#[derive(Clone, PartialEq, Eq, Debug)]
pub(crate) struct Cache {
    /// The first word of the table.
    pub start: usize,
    pub axes: Vec<Finite>,
    /// Whether each result is followed by its rewrites.
    pub counted: bool,
}

impl Cache {
    pub fn words(&self) -> usize {
        (1 + usize::from(self.counted)) << self.axes.iter().map(|axis| axis.bits()).sum::<u32>()
    }
}

/// The table that `function` should have, if any.
pub(super) fn plan(module: &Module, id: FunctionId, function: &Function) -> Option<Cache> {
    let finite = |kind: Kind| function.values.shapes().sort(kind.pure?).finite;
    let axes: Vec<Finite> = function.param_kinds().into_iter().map(finite).collect::<Option<_>>()?;
    let bits: u32 = axes.iter().map(|axis| axis.bits()).sum();
    let fits = axes.is_empty() || (axes.len() <= MOST_ARGUMENTS && bits <= WIDEST && module[id].results[0].immediate);
    let calls = function.callees().any(|callee| axes.is_empty() || module[callee].cache.is_none());
    if !fits || !(calls || function.size() > CHEAP || Graph::new(function).has_loop()) {
        return None;
    }
    let cache = Cache { start: module.table_words(), axes, counted: module.counting != Counting::Off };
    let calls_itself_last = function.blocks.iter().any(|block| block.tail_call().and_then(Step::callee) == Some(id));
    let affordable = cache.axes.is_empty() || cache.start + cache.words() <= BUDGET;
    (affordable && !calls_itself_last && may_extend_returns(module, id, function)).then_some(cache)
}

/// Makes `function` put its result, of kind `result`, in `cache`.
pub(super) fn remember(function: &mut Function, cache: &Cache, result: Kind) {
    let (result, fuel) = (function.values.var(result), function.values.var(Kind::RAW));
    let operands = [&[result, fuel], function.params()].concat();
    let finish = BlockId(function.blocks.len() as u32);
    for block in function.blocks.iter_mut().filter(|block| block.exit.control == Control::Return) {
        block.exit = Exit::jump(Edge::to(finish, &block.exit.operands));
    }
    let steps = vec![Step::new(Action::Remember(cache.clone()), &operands, &[])];
    function.add(Block { steps, ..Block::new(vec![result], Exit::returning(&[result])) });
    function[BlockId::ENTRY].steps.insert(0, Step::new(Action::ReadFuel, &[], &[fuel]));
}
