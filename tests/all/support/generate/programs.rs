//! Well-sorted, total and terminating functional programs, with well-sorted ground inputs.
//!
//! A function's rules come from splitting its arguments into cases, so it is total. Functions come in groups that may
//! call one another, and such a call shrinks one *measured* argument and lets none grow, so it terminates.

use fastrand::Rng;

use super::types::{BOOL, Sort, Symbol, Types};
use super::{Case, percent, pick};
use crate::support::system::{Condition, Relation, Rule, System};
use crate::support::term::Term;

/// Symbols that are used at every sort, and so merge the sorts that are inferred.
const POLYMORPHIC: &str = "(VAR x y) (RULES
    if(A0,x,y) -> x  if(B0,x,y) -> y  same(x,x) -> A0  same(x,y) -> B0  unbox(box(x)) -> x)";

/// The form that a function's right-hand sides have where they can.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    TailCall,
    UnderConstructor,
    /// A recursive call's result is taken apart by an oriented condition.
    Unpacking,
    /// Many cases over finite sorts, with values for results.
    Table,
    Free,
}

#[derive(Clone)]
struct Function {
    symbol: Symbol,
    style: Style,
    /// The places of the measured arguments. Their sorts are the same throughout a group.
    measured: Vec<usize>,
}

type Sorted = (Term, Sort);

/// What the rule being written may use.
#[derive(Clone, Default)]
struct Scope {
    /// Its variables and subpatterns, and the calls that it makes already.
    known: Vec<Sorted>,
    /// For each measured argument, its pattern and then the smaller ones of that sort in it.
    measures: Vec<Vec<Term>>,
}

struct Generator<'a> {
    rng: &'a mut Rng,
    types: &'a Types,
    polymorphic: bool,
    /// The chance in a hundred that a case has conditions.
    conditions: u32,
    earlier: Vec<Function>,
    group: Vec<Function>,
    variables: usize,
    rules: Vec<Rule>,
}

pub fn case(rng: &mut Rng) -> Case {
    let tables = percent(rng, 30);
    let types = &Types::random(rng, tables);
    let (polymorphic, conditions) = (percent(rng, 15), *pick(rng, &[0, 0, 15, 40]));
    let rules = if polymorphic { System::parse(POLYMORPHIC).rules } else { Vec::new() };
    let (earlier, group) = (Vec::new(), Vec::new());
    let mut generator = Generator { rng, types, polymorphic, conditions, earlier, group, variables: 0, rules };
    for _ in 0..generator.rng.usize(2..6) {
        generator.add_group(tables);
    }
    let terms = (0..6).map(|_| generator.input(2)).collect();

    let Generator { rng, mut rules, earlier, .. } = generator;
    if percent(rng, 30) {
        rng.shuffle(&mut rules);
    }
    let symbols = types.constructors.iter().flatten().chain(earlier.iter().map(|function| &function.symbol));
    let declared = !polymorphic && percent(rng, 50);
    let declarations = symbols.filter(|_| declared).map(Symbol::declaration).collect();
    Case { system: System { rules, free_variables: Vec::new(), declarations }, terms }
}

impl Generator<'_> {
    fn sort(&mut self) -> Sort {
        let sorts = self.types.constructors.len();
        self.rng.usize(..sorts).max(self.rng.usize(..sorts))
    }

    fn add_group(&mut self, tables: bool) {
        let recursive = self.types.sorts(|sort| self.types.is_recursive(sort));
        let recurs = !recursive.is_empty() && percent(self.rng, 65);
        let measures = if recurs { *pick(self.rng, &[1, 1, 1, 2]) } else { 0 };
        let measures: Vec<Sort> = (0..measures).map(|_| *pick(self.rng, &recursive)).collect();
        let result = if percent(self.rng, 15) { BOOL } else { self.sort() };
        for _ in 0..if recurs { *pick(self.rng, &[1, 1, 1, 2, 2, 3]) } else { 1 } {
            let function = self.function(&measures, result, tables);
            self.group.push(function);
        }
        for function in self.group.clone() {
            self.variables = 0;
            let patterns = function.symbol.arguments.iter().map(|&sort| self.variable(sort)).collect();
            let cases = if function.style == Style::Table { 24 } else { self.rng.usize(1..7) };
            self.split(&function, function.symbol.apply(patterns), cases);
        }
        self.earlier.append(&mut self.group);
    }

    fn function(&mut self, measures: &[Sort], result: Sort, tables: bool) -> Function {
        let recursive = [Style::TailCall, Style::UnderConstructor, Style::Unpacking, Style::Free];
        let style = match measures {
            [] if percent(self.rng, if tables { 65 } else { 15 }) => Style::Table,
            [] => Style::Free,
            _ => *pick(self.rng, &recursive),
        };
        let finite = self.types.sorts(|sort| self.types.is_finite(sort));
        let others = (0..*pick(self.rng, &[0, 0, 1, 1, 1, 1, 2, 2, 2, 3, 7, 10])).map(|_| match style {
            Style::Table => *pick(self.rng, &finite),
            _ if percent(self.rng, 40) => result,
            _ => self.sort(),
        });
        let sorts: Vec<Sort> = measures.iter().copied().chain(others).collect();
        let mut order = Vec::from_iter(0..sorts.len());
        self.rng.shuffle(&mut order);
        let measured = (0..measures.len()).filter_map(|measure| order.iter().position(|&from| from == measure));
        let name = format!("f{}", self.earlier.len() + self.group.len());
        let symbol = Symbol { name, arguments: order.iter().map(|&from| sorts[from]).collect(), result };
        Function { symbol, style, measured: measured.collect() }
    }

    /// Its name ends in its sort, as a constructor's does.
    fn variable(&mut self, sort: Sort) -> Term {
        self.variables += 1;
        Term::variable(&format!("x{}_{sort}", self.variables))
    }

    fn pattern(&mut self, constructor: &Symbol) -> Term {
        constructor.apply(constructor.arguments.iter().map(|&sort| self.variable(sort)).collect())
    }

    /// Adds rules that cover `left`, in about `cases` cases.
    fn split(&mut self, function: &Function, left: Term, cases: usize) {
        let whole = function.measured.iter().map(|&place| &left.arguments()[place]).filter(|term| term.is_variable());
        let variables: Vec<&Term> = left.variables().collect();
        let chosen = match whole.clone().next() {
            Some(measured) if cases > 1 || whole.count() == function.measured.len() => measured,
            _ if cases > 1 && !variables.is_empty() => pick(self.rng, &variables),
            _ => return self.add_rules(function, &left),
        };
        let constructors = &self.types.constructors[sort_of(chosen)];
        let with_default = percent(self.rng, if constructors.len() > 5 { 70 } else { 15 });
        for constructor in constructors {
            if !with_default || self.rng.usize(..constructors.len()) < 2 {
                let pattern = self.pattern(constructor);
                self.split(
                    function,
                    left.replace(chosen, &pattern),
                    (cases / constructors.len()).min(cases.max(1) - 1),
                );
            }
        }
        if with_default {
            self.add_rules(function, &left);
        }
    }

    /// Adds rules that cover `left` without splitting it.
    fn add_rules(&mut self, function: &Function, left: &Term) {
        let variables: Vec<&Term> = left.variables().collect();
        if let [Some(&first), Some(&second)] = [(); 2].map(|()| self.rng.choice(&variables))
            && first != second
            && sort_of(first) == sort_of(second)
            && percent(self.rng, 15)
        {
            self.add_rules(function, &left.replace(second, first));
        }
        let known = left.arguments().iter().flat_map(parts).collect();
        let measures = function.measured.iter().map(|&place| {
            let sort = function.symbol.arguments[place];
            parts(&left.arguments()[place]).filter(|part| part.1 == sort).map(|part| part.0).collect()
        });
        let scope = Scope { known, measures: measures.collect() };
        self.guard(function, Rule::new(left.clone(), left.clone()), scope);
    }

    /// Completes `rule`, or several rules that add to its conditions and of which one always holds.
    fn guard(&mut self, function: &Function, mut rule: Rule, mut scope: Scope) {
        let unpacks = function.style == Style::Unpacking && self.conditions > 0 && rule.conditions.is_empty();
        let call = if unpacks { self.recursive_call(1, &mut scope) } else { None };
        if call.is_none() && (rule.conditions.len() > 1 || !percent(self.rng, self.conditions)) {
            rule.right = self.right_side(function, &mut scope);
            return self.rules.push(rule);
        }
        let sort = match (&call, self.rng.choice(&self.earlier)) {
            (Some(_), _) => function.symbol.result,
            (None, Some(tested)) => tested.symbol.result,
            (None, None) => self.sort(),
        };
        let left = call.unwrap_or_else(|| self.expression(sort, 2, &mut scope));
        let constructors = &self.types.constructors[sort];
        let mut tests: Vec<(Relation, Term)> = if constructors.len() < 4 && (unpacks || percent(self.rng, 60)) {
            let constants = *pick(self.rng, &[Relation::Join, Relation::Oriented]);
            let relation = |head: &Symbol| if head.arguments.is_empty() { constants } else { Relation::Oriented };
            constructors.iter().map(|head| (relation(head), self.pattern(head))).collect()
        } else {
            let right = self.expression(sort, 1, &mut scope);
            vec![(Relation::Join, right.clone()), (Relation::Differ, right)]
        };
        self.rng.shuffle(&mut tests);
        let otherwise = tests.len() > 1 && percent(self.rng, 25) && tests.pop().is_some();
        for (relation, right) in tests {
            let (mut rule, mut scope) = (rule.clone(), scope.clone());
            if relation == Relation::Oriented {
                scope.known.extend(parts(&right));
            }
            rule.conditions.push(Condition { left: left.clone(), relation, right });
            self.guard(function, rule, scope);
        }
        if otherwise {
            rule.right = self.right_side(function, &mut scope);
            self.rules.push(rule);
        }
    }

    fn right_side(&mut self, function: &Function, scope: &mut Scope) -> Term {
        let sort = function.symbol.result;
        let style = if percent(self.rng, 90) { function.style } else { Style::Free };
        let styled = match style {
            Style::Table => Some(self.types.value(self.rng, sort, 1)),
            Style::TailCall => self.recursive_call(2, scope),
            Style::UnderConstructor => self.recursive_call(1, scope).map(|call| self.context(call, sort, scope)),
            Style::Unpacking | Style::Free => None,
        };
        styled.unwrap_or_else(|| self.expression(sort, 3, scope))
    }

    /// Puts `inner` under some constructors of its sort, or failing that under a function.
    fn context(&mut self, inner: Term, sort: Sort, scope: &mut Scope) -> Term {
        let functions = self.earlier.iter().map(|function| &function.symbol).filter(|symbol| symbol.result == sort);
        let constructors = self.types.is_recursive(sort) && percent(self.rng, 85);
        let mut heads = if constructors { self.types.constructors[sort].clone() } else { functions.cloned().collect() };
        heads.retain(|head| head.arguments.contains(&sort));
        let Some(head) = self.rng.choice(heads) else { return inner };
        let mut arguments = self.arguments(&head, 1, scope);
        arguments[*pick(self.rng, &head.recursive_places())] = inner;
        if percent(self.rng, 20) { self.context(head.apply(arguments), sort, scope) } else { head.apply(arguments) }
    }

    fn arguments(&mut self, head: &Symbol, depth: usize, scope: &mut Scope) -> Vec<Term> {
        let depth = if head.arguments.len() > 4 { depth / 2 } else { depth };
        head.arguments.iter().map(|&sort| self.expression(sort, depth, scope)).collect()
    }

    fn recursive_call(&mut self, depth: usize, scope: &mut Scope) -> Option<Term> {
        let shrinking: Vec<usize> =
            (0..scope.measures.len()).filter(|&index| scope.measures[index].len() > 1).collect();
        let shrinking = self.rng.choice(shrinking)?;
        let callee = pick(self.rng, &self.group).clone();
        let mut arguments = self.arguments(&callee.symbol, depth - 1, scope);
        for (index, &place) in callee.measured.iter().enumerate() {
            arguments[place] = pick(self.rng, &scope.measures[index][usize::from(index == shrinking)..]).clone();
        }
        let call = callee.symbol.apply(arguments);
        scope.known.push((call.clone(), callee.symbol.result));
        Some(call)
    }

    fn expression(&mut self, sort: Sort, depth: usize, scope: &mut Scope) -> Term {
        if depth == 0 || percent(self.rng, 20) {
            return self.atom(sort, scope);
        }
        if self.group[0].symbol.result == sort
            && percent(self.rng, 30)
            && let Some(call) = self.recursive_call(depth, scope)
        {
            return call;
        }
        if self.polymorphic && percent(self.rng, 20) {
            return self.polymorphic_call(sort, depth - 1, scope);
        }
        let callees = self.earlier.iter().map(|function| &function.symbol).filter(|symbol| symbol.result == sort);
        let callee = self.rng.choice(Vec::from_iter(callees)).filter(|_| percent(self.rng, 60));
        let head = callee.unwrap_or_else(|| pick(self.rng, &self.types.constructors[sort])).clone();
        let term = head.apply(self.arguments(&head, depth - 1, scope));
        scope.known.push((term.clone(), sort));
        term
    }

    fn atom(&mut self, sort: Sort, scope: &Scope) -> Term {
        let only_variables = percent(self.rng, 60);
        let mut known: Vec<&Term> = scope.known.iter().filter(|known| known.1 == sort).map(|known| &known.0).collect();
        if only_variables && known.iter().any(|term| term.is_variable()) {
            known.retain(|term| term.is_variable());
        }
        match self.rng.choice(known) {
            Some(term) if term.size() < 30 && percent(self.rng, 90) => term.clone(),
            _ => {
                let size = if self.types.successor(sort).is_some() { *pick(self.rng, &[0, 0, 1, 2, 5, 17]) } else { 1 };
                self.types.value(self.rng, sort, size)
            }
        }
    }

    fn polymorphic_call(&mut self, sort: Sort, depth: usize, scope: &mut Scope) -> Term {
        let (name, sorts) = match self.rng.u32(..3) {
            0 => return self.expression(sort, depth, scope).under("box", 1).under("unbox", 1),
            _ if sort == BOOL => ("same", vec![self.sort(); 2]),
            _ => ("if", vec![BOOL, sort, sort]),
        };
        Term::apply(name, sorts.into_iter().map(|sort| self.expression(sort, depth, scope)).collect())
    }

    /// A call, mostly of a late function, since those call the others.
    fn input(&mut self, depth: usize) -> Term {
        let index = self.rng.usize(..self.earlier.len()).max(self.rng.usize(..self.earlier.len()));
        self.call_on_values(index, depth)
    }

    fn call_on_values(&mut self, index: usize, depth: usize) -> Term {
        let symbol = self.earlier[index].symbol.clone();
        let arguments = symbol.arguments.iter().map(|&sort| {
            let inner = self.rng.usize(..self.earlier.len());
            if depth > 0 && self.earlier[inner].symbol.result == sort && percent(self.rng, 30) {
                return self.call_on_values(inner, depth - 1);
            }
            let size = *pick(self.rng, &[0, 1, 2, 3, 4, 5, 7, 9, 12, 20]);
            self.types.value(self.rng, sort, size)
        });
        symbol.apply(arguments.collect())
    }
}

/// There are fewer than ten sorts, so a pattern's is the last digit of its head.
fn sort_of(pattern: &Term) -> Sort {
    pattern.name()[pattern.name().len() - 1..].parse().unwrap()
}

fn parts(pattern: &Term) -> impl Iterator<Item = Sorted> {
    pattern.subterms().map(|part| (part.clone(), sort_of(part)))
}
