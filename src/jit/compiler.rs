//! Compiles each symbol when a term first reaches it. All threads of an engine share one compiler.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::TargetIsa;
use cranelift_module::FuncId;
use rustc_hash::{FxHashMap, FxHashSet};
use rwjit_runtime::native::StackMaps;
use rwjit_runtime::{Alarm, Stop, Word};

use super::code::{self, Code};
use super::lower::{Convention, lower, signature, trampoline};
use crate::arm::Program;
use crate::flow::{Action, BlockId, Control, Counting, FunctionId, Ground, Module, Pass, Routine, World};
use crate::minimise::names;
use crate::run::Settings;
use crate::shapes::Shapes;
use crate::spec::{Symbol, System};

/// How the host gets the normal form of a symbol on its arguments.
#[derive(Clone, Copy)]
pub(super) enum Entry {
    /// It is always this, so there is no code.
    Constant {
        result: Word,
        rewrites: u64,
    },
    Code {
        trampoline: u64,
        function: u64,
    },
}

/// What the code of one world needs in each thread.
pub(super) struct TableLayout {
    pub words: usize,
    pub roots: Vec<usize>,
}

pub(crate) struct Compiler {
    pub(super) system: Arc<System>,
    pub(super) program: Arc<Program>,
    pub(super) ground: Arc<Ground>,
    pub(super) settings: Settings,
    pub(super) maps: StackMaps,
    state: Mutex<State>,
}

struct State {
    code: Code,
    /// By world, once a term has needed it.
    units: [Option<Unit>; 2],
    trampolines: FxHashMap<Convention, u64>,
    /// By the address where a function starts, where it ends and the symbol that it is for.
    owners: BTreeMap<u64, (u64, Symbol)>,
}

/// The code of one world. Both tables are by function.
struct Unit {
    module: Module,
    linked: Vec<Option<FuncId>>,
    addresses: Vec<Option<u64>>,
}

fn new_module(program: &Arc<Program>, ground: &Arc<Ground>, settings: &Settings, world: World) -> Module {
    let counting = match settings {
        Settings { profile: true, .. } => Counting::ByRule,
        Settings { count: true, .. } => Counting::Total,
        _ => Counting::Off,
    };
    Module::new(program.clone(), ground.clone(), world, counting, settings.passes)
}

impl Compiler {
    /// The error says why native code cannot run here.
    pub fn new(
        system: &Arc<System>,
        shapes: &Arc<Shapes>,
        program: &Arc<Program>,
        settings: &Settings,
    ) -> Result<Compiler, String> {
        let code = Code::new(code::target(settings.verify)?)?;
        let state = State { code, units: [None, None], trampolines: FxHashMap::default(), owners: BTreeMap::new() };
        Ok(Compiler {
            system: system.clone(),
            program: program.clone(),
            ground: Arc::new(Ground::new(shapes.clone())),
            settings: settings.clone(),
            maps: StackMaps::default(),
            state: Mutex::new(state),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The entries of these defined symbols.
    pub(super) fn entries(
        &self,
        world: World,
        symbols: &[Symbol],
        alarm: &Alarm,
    ) -> Result<(Vec<Entry>, TableLayout), Stop> {
        let State { code, units, trampolines, owners } = &mut *self.state();
        let Unit { module, linked, addresses } = units[world as usize].get_or_insert_with(|| Unit {
            module: new_module(&self.program, &self.ground, &self.settings, world),
            linked: Vec::new(),
            addresses: Vec::new(),
        });
        let ids = module.require(symbols, alarm)?;
        let module = &*module;
        linked.resize(module.len(), None);
        addresses.resize(module.len(), None);

        let called = || ids.iter().copied().filter(|&id| constant(&module[id]).is_none());
        let functions = reachable(module, called(), |id| addresses[id.index()].is_none());
        let conventions: FxHashSet<Convention> = called().map(|id| Convention::of(&module[id])).collect();
        let conventions: Vec<Convention> = conventions.into_iter().filter(|it| !trampolines.contains_key(it)).collect();
        let owner = |id: FunctionId| self.program[module[id].label].header.owner;
        let name = |id: FunctionId| self.system.signature.name(owner(id));
        let mut declared: Vec<FuncId> = Vec::new();
        declared.extend(
            functions
                .iter()
                .map(|&id| *linked[id.index()].get_or_insert_with(|| code.declare(name(id), &signature(&module[id])))),
        );
        declared.extend(conventions.iter().map(|_| code.declare("rwjit entry", &Convention::trampoline_signature())));
        let fill = |index: usize, isa: &dyn TargetIsa, target: &mut _| match functions.get(index) {
            Some(&id) => lower(module, id, linked, isa, target),
            None => trampoline(conventions[index - functions.len()], target),
        };
        let placed = code.define(&declared, fill, &self.maps, alarm)?;

        for (&id, code) in functions.iter().zip(&placed) {
            addresses[id.index()] = Some(code.start);
            owners.insert(code.start, (code.end, owner(id)));
        }
        trampolines.extend(conventions.iter().copied().zip(placed[functions.len()..].iter().map(|code| code.start)));
        if self.settings.perf_map {
            code::write_perf_map(placed.iter().zip(functions.iter().map(|&id| name(id))));
        }
        let entries = ids.iter().map(|&id| {
            let code = || Entry::Code {
                trampoline: trampolines[&Convention::of(&module[id])],
                function: addresses[id.index()].expect("it has been compiled"),
            };
            constant(&module[id]).unwrap_or_else(code)
        });
        let counters = if self.settings.profile { self.system.rules.len() } else { 0 };
        Ok((
            entries.collect(),
            TableLayout { words: module.table_words().max(counters), roots: module.table_roots().to_vec() },
        ))
    }

    /// The symbols whose code these return addresses are in.
    pub(super) fn symbols_at(&self, addresses: &[u64]) -> Vec<Symbol> {
        let state = self.state();
        let owner = |&address| state.owners.range(..address).next_back().filter(|(_, (end, _))| address <= *end);
        addresses.iter().filter_map(owner).map(|(_, &(_, symbol))| symbol).collect()
    }
}

/// The entry of a function that only returns a constant, as many nullary ones do.
fn constant(routine: &Routine) -> Option<Entry> {
    let block = Some(&routine.body[BlockId::ENTRY]).filter(|block| block.exit.control == Control::Return)?;
    let rewrites = match &block.steps[..] {
        [] => 0,
        [step] if let (Action::Count { rule: None, amount }, []) = (&step.action, &step.operands[..]) => *amount,
        _ => return None,
    };
    Some(Entry::Constant { result: routine.body.values.as_constant(block.exit.operands[0])?, rewrites })
}

/// `roots` and what they call, as far as `wanted` holds. The largest come first, so that threads finish together.
fn reachable(
    module: &Module,
    roots: impl Iterator<Item = FunctionId>,
    wanted: impl Fn(FunctionId) -> bool,
) -> Vec<FunctionId> {
    let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
    let mut waiting: Vec<FunctionId> = roots.collect();
    while let Some(id) = waiting.pop() {
        if wanted(id) && seen.insert(id) {
            found.push(id);
            waiting.extend(module[id].body.callees());
        }
    }
    found.sort_by_key(|&id| std::cmp::Reverse(module[id].body.values.len()));
    found
}

/// The stages from flow on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Listing {
    Flow,
    Clif,
    Asm,
}

impl Listing {
    /// The code of every symbol, for the world that a well-sorted ground term starts in.
    pub fn show(
        self,
        system: &System,
        shapes: &Arc<Shapes>,
        program: &Arc<Program>,
        settings: &Settings,
    ) -> Result<String, String> {
        let world = if settings.passes.has(Pass::Speculate) { World::Closed } else { World::Open };
        let mut module = new_module(program, &Arc::new(Ground::new(shapes.clone())), settings, world);
        let symbols: Vec<Symbol> = system.signature.symbols().filter(|&symbol| program.defines(symbol)).collect();
        module.require(&symbols, &Alarm::default()).expect("no one else has the alarm");
        let names = module.names(&names(system, program.stacks.iter().map(|stack| stack.header)));
        if self == Listing::Flow {
            return Ok(module.show(system, &names));
        }
        let isa = code::target(settings.verify)?;
        let linked: Vec<Option<FuncId>> = (0..module.len() as u32).map(|index| Some(FuncId::from_u32(index))).collect();
        let mut text = String::new();
        for (index, name) in names.iter().enumerate() {
            let mut context = Context::new();
            context.func.name = cranelift_codegen::ir::UserFuncName::user(0, index as u32);
            lower(&module, FunctionId(index as u32), &linked, &*isa, &mut context.func);
            let mut listing = context.func.to_string();
            if self == Listing::Asm {
                context.set_disasm(true);
                let compiled =
                    context.compile(&*isa, &mut ControlPlane::default()).map_err(|error| error.inner.to_string())?;
                listing = compiled.vcode.clone().unwrap_or_default();
                for (reference, callee) in context.func.params.user_named_funcs() {
                    listing = listing.replace(&format!("User({reference})"), &names[callee.index as usize]);
                }
            }
            let _ = writeln!(text, "; {name} is u0:{index}\n{listing}");
        }
        Ok(text)
    }
}
