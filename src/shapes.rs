//! Which terms are machine words: numerals, wrappers of numerals, and packed constructors.
//!
//! The choice rests on sorts and on the patterns of the rules, never on names. It is only a guess at what will be
//! common: a term that does not fit its symbol's shape is an ordinary node.

use rustc_hash::FxHashMap;
use rwjit_runtime::{Finite, Layout, Shape, Slot, Word};

use crate::limits::deeper;
use crate::spec::{Node, Relation, Sort, Sorts, Symbol, System, TermId};

/// What the constructor terms of one sort look like.
#[derive(Clone, Default, Debug)]
pub(crate) struct SortShape {
    /// The symbols that have no rules, and those that have but also stand inside a pattern.
    pub constructors: Vec<Symbol>,
    /// The zero of the sort's numerals, if it has one family of them and nothing else.
    pub numerals: Option<Symbol>,
    zero: Option<Symbol>,
    /// The codes of its terms, if it has few enough.
    pub finite: Option<Finite>,
    /// Whether none of its terms is a node.
    pub immediate: bool,
}

/// The layout of a system's terms, and the facts about its sorts that led to it.
#[derive(Debug)]
pub(crate) struct Shapes {
    pub layout: Layout,
    pub sorts: Sorts,
    by_sort: Vec<SortShape>,
    constructors: Vec<bool>,
}

impl Shapes {
    /// Without `numerals` and `packing`, there are only constants and nodes.
    pub fn new(system: &System, numerals: bool, packing: bool) -> Shapes {
        let (signature, sorts) = (&system.signature, Sorts::of(system));
        let constructors = constructors(system);
        let mut by_sort = vec![SortShape::default(); sorts.len()];
        for symbol in signature.symbols().filter(|symbol| constructors[symbol.index()]) {
            by_sort[sorts.profile(symbol).result.index()].constructors.push(symbol);
        }
        // The constructors of a sort get consecutive tags, so that a match on them is a dense table.
        let others = signature.symbols().filter(|symbol| !constructors[symbol.index()]);
        let order = by_sort.iter().flat_map(|sort| sort.constructors.iter().copied()).chain(others);
        let layout = Layout::new(&order.map(|symbol| (symbol, signature.arity(symbol))).collect::<Vec<_>>());

        let mut shapes = Shapes { layout, sorts, by_sort, constructors };
        if numerals {
            shapes.find_numerals(system);
        }
        let mut visited = vec![false; shapes.by_sort.len()];
        for sort in 0..visited.len() {
            shapes.pack(Sort(sort as u32), packing, &mut visited);
        }
        shapes
    }

    pub fn sort(&self, sort: Sort) -> &SortShape {
        &self.by_sort[sort.index()]
    }

    /// Whether the spec expects normal forms to hold `symbol`. See [`SortShape::constructors`].
    pub fn is_constructor(&self, symbol: Symbol) -> bool {
        self.constructors[symbol.index()]
    }

    /// Whether no rule builds or matches a term of `sort`, so that any term may stand for one.
    pub fn is_opaque(&self, sort: Sort) -> bool {
        self.sort(sort).constructors.is_empty()
    }

    /// The zero of the first family of numerals in `sort`, which may have other terms too.
    pub fn zero(&self, sort: Sort) -> Option<Symbol> {
        self.sort(sort).zero
    }

    /// Pairs successors with zeros. A sort's only successor takes the constant that it is most often matched beside.
    /// Where a sort has several, as binary numbers do, one qualifies only if some symbol tells just it from a constant.
    fn find_numerals(&mut self, system: &System) {
        let evidence = recursions(system);
        for (index, sort) in self.by_sort.iter_mut().enumerate() {
            let of_arguments = |wanted: &[Sort]| -> Vec<Symbol> {
                let fits = |symbol: &Symbol| self.sorts.profile(*symbol).arguments == wanted;
                sort.constructors.iter().copied().filter(fits).collect()
            };
            let (successors, mut constants) = (of_arguments(&[Sort(index as u32)]), of_arguments(&[]));
            for &successor in &successors {
                let seen = evidence.get(&successor).into_iter().flatten().filter(|(zero, _)| constants.contains(zero));
                let best = seen.max_by_key(|&(&zero, &times)| (times, std::cmp::Reverse(zero))).map(|(&zero, _)| zero);
                let Some(zero) = best.or(constants.first().copied().filter(|_| successors.len() == 1)) else {
                    continue;
                };
                constants.retain(|&constant| constant != zero);
                self.layout.set_shape(successor, Shape::Successor { zero });
                sort.zero.get_or_insert(zero);
                sort.numerals = Some(zero).filter(|_| sort.constructors.len() == 2);
            }
        }
    }

    /// Packs what it can of `sort`, after the sorts of its arguments. A sort met on its own way down is not finite.
    fn pack(&mut self, sort: Sort, packing: bool, visited: &mut [bool]) {
        if std::mem::replace(&mut visited[sort.index()], true) {
            return;
        }
        let constructors = self.sort(sort).constructors.clone();
        let mut widest = Some(0).filter(|_| !constructors.is_empty());
        let mut immediate = widest.is_some();
        for &constructor in &constructors {
            let arguments = self.sorts.profile(constructor).arguments.clone();
            arguments.iter().for_each(|&argument| deeper(|| self.pack(argument, packing, visited)));
            if packing && *self.layout.shape(constructor) == Shape::Node {
                self.layout.set_shape(constructor, self.packed_shape(&arguments));
            }
            let bits = match self.layout.shape(constructor) {
                Shape::Constant => Some(0),
                Shape::Packed(slots) => Some(slots.iter().map(|slot| slot.set.bits()).sum()),
                _ => None,
            };
            widest = widest.zip(bits).map(|(widest, bits)| u32::max(widest, bits));
            immediate &= bits.is_some() || matches!(self.layout.shape(constructor), Shape::Wrapper { .. });
        }
        let finite = widest.map(|payload_bits| Finite {
            first_tag: self.layout.constant(constructors[0]).tag(),
            heads: constructors.len() as u32,
            payload_bits,
        });
        let shape = &mut self.by_sort[sort.index()];
        shape.finite = finite.filter(|set| set.bits() <= Word::PAYLOAD_BITS);
        shape.immediate = immediate || shape.numerals.is_some();
    }

    fn packed_shape(&self, arguments: &[Sort]) -> Shape {
        if let [argument] = *arguments
            && let Some(zero) = self.sort(argument).numerals
        {
            return Shape::Wrapper { zero };
        }
        let mut slots = Vec::new();
        let mut shift = 0;
        for &argument in arguments {
            let Some(set) = self.sort(argument).finite else { return Shape::Node };
            slots.push(Slot { set, shift });
            shift += set.bits();
        }
        if shift <= Word::PAYLOAD_BITS { Shape::Packed(slots) } else { Shape::Node }
    }
}

/// By symbol, whether it is a constructor in the sense of [`SortShape::constructors`].
fn constructors(system: &System) -> Vec<bool> {
    let mut table = vec![true; system.signature.len()];
    for rule in system.rule_ids() {
        table[system.left_side(rule).0.index()] = false;
    }
    for rule in system.rule_ids() {
        let oriented = system.rule(rule).conditions.iter().filter(|condition| condition.relation == Relation::Oriented);
        for pattern in system.left_side(rule).1.iter().copied().chain(oriented.map(|condition| condition.right)) {
            for node in system.terms.prefix(pattern) {
                if let Node::Apply(symbol, _) = node {
                    table[symbol.index()] = true;
                }
            }
        }
    }
    table
}

/// For a unary symbol and a constant, at how many arguments of defined symbols the rules match those two heads alone.
fn recursions(system: &System) -> FxHashMap<Symbol, FxHashMap<Symbol, usize>> {
    let head = |term: TermId| match system.terms.node(term) {
        Node::Apply(symbol, _) => Some(symbol),
        Node::Variable(_) => None,
    };
    let mut heads: FxHashMap<(Symbol, usize), Vec<Symbol>> = FxHashMap::default();
    for rule in system.rule_ids() {
        let (symbol, arguments) = system.left_side(rule);
        for (index, matched) in arguments.iter().enumerate().filter_map(|(index, &term)| Some((index, head(term)?))) {
            let known = heads.entry((symbol, index)).or_default();
            if known.len() < 3 && !known.contains(&matched) {
                known.push(matched);
            }
        }
    }
    let mut evidence: FxHashMap<Symbol, FxHashMap<Symbol, usize>> = FxHashMap::default();
    for mut pair in heads.into_values() {
        pair.sort_by_key(|&symbol| system.signature.arity(symbol));
        if let [zero, successor] = *pair {
            *evidence.entry(successor).or_default().entry(zero).or_default() += 1;
        }
    }
    evidence
}
