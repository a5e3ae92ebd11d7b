//! Which offset a zone has at each time. Times are seconds since 1970, in UTC or as the zone's clocks show them.

use srpy_runtime::prelude::*;

use super::rule::{Change, Rule, lasts_all_year};
use crate::modules::datetime::Delta;
use crate::modules::datetime::calendar::MICROSECONDS;

/// What RFC 8536 calls a local time type.
#[derive(Trace)]
pub struct TimeType {
    /// East of UTC.
    pub seconds: i64,
    pub utcoffset: Owned<Delta>,
    pub dst: Owned<Delta>,
    pub name: Value,
}

impl TimeType {
    fn new(seconds: i64, saving: i64, name: Value) -> TimeType {
        let delta = |seconds| Delta::from_microseconds(seconds * MICROSECONDS).into_object();
        TimeType { seconds, utcoffset: delta(seconds), dst: delta(saving), name }
    }
}

#[derive(Clone, Copy)]
struct Transition {
    utc: i64,
    /// When it takes effect for a local time with each `fold`.
    wall: [i64; 2],
    /// The index of the type that it leads to.
    to: usize,
}

#[derive(Trace)]
pub struct History {
    types: Vec<TimeType>,
    transitions: Leaf<Vec<Transition>>,
    /// The type before the first transition.
    first: usize,
    /// The type after the last one, outside daylight saving.
    standard: usize,
    /// The type that then alternates with it, and its start and end.
    daylight: Leaf<Option<(usize, [Change; 2])>>,
    /// Whether it has only ever one type.
    is_fixed: bool,
}

fn integers<I: TryFrom<num_bigint::BigInt>>(vm: &mut Vm, items: ValueRef<'_>) -> PyResult<Vec<I>> {
    vm.collect(items)?.iter().map(|item| vm.to_integer(item.view(), "long")).collect()
}

/// How much of each type's offset is daylight saving. A file says only whether any is, so the standard time next to
/// it has to tell. Failing that, it is an hour.
fn savings(sequence: &[usize], offsets: &[i32], is_daylight: &[bool]) -> Vec<i64> {
    let mut savings = vec![0; offsets.len()];
    for (position, &index) in sequence.iter().enumerate().skip(1) {
        let beside =
            |other: &usize| (!is_daylight[*other]).then(|| i64::from(offsets[index]) - i64::from(offsets[*other]));
        if is_daylight[index] && savings[index] == 0 {
            // CPython does not look ahead from the last type.
            let next = sequence.get(position + 1).filter(|_| index + 1 < offsets.len());
            let before = beside(&sequence[position - 1]).filter(|&saving| saving != 0);
            savings[index] = before.or_else(|| beside(next?)).unwrap_or(0);
        }
    }
    let or_an_hour = |(saving, &is_daylight)| if is_daylight && saving == 0 { 3600 } else { saving };
    savings.into_iter().zip(is_daylight).map(or_an_hour).collect()
}

/// Whether `time` is in the part of the year from `start` up to `end`, which may span the new year.
fn is_between(time: i64, start: i64, end: i64) -> bool {
    if start < end { start <= time && time < end } else { time < end || start <= time }
}

impl History {
    /// Reads a TZif file.
    pub fn load(vm: &mut Vm, file: ValueRef<'_>) -> PyResult<History> {
        let load = vm.import_attr("zoneinfo._common", name!("load_data"))?;
        let data = vm.call(load.view(), &[file])?;
        let Some(&[sequence, times, offsets, flags, names, rule]) =
            data.view().downcast_slotless::<Tuple>().map(|data| data.payload().as_slice())
        else {
            return Err(error!(ValueError, "Invalid data result type: {}", *vm.repr(data.view())?));
        };
        let (sequence, times) = (integers::<usize>(vm, sequence)?, integers::<i64>(vm, times)?);
        let (offsets, names) = (integers::<i32>(vm, offsets)?, vm.collect(names)?);
        let is_daylight: Vec<bool> = integers::<i32>(vm, flags)?.into_iter().map(|flag| flag != 0).collect();
        let count = offsets.len().min(names.len()).min(is_daylight.len());
        if let Some(index) = sequence.iter().find(|&&index| index >= count) {
            return Err(error!(ValueError, "Invalid transition index found while reading TZif: {index}"));
        }

        let types = offsets.iter().zip(savings(&sequence, &offsets, &is_daylight)).zip(names);
        let types = types.map(|((&offset, saving), name)| TimeType::new(offset.into(), saving, name)).collect();
        let transitions =
            times.iter().zip(&sequence).zip([&0].into_iter().chain(&sequence)).map(|((&utc, &to), &from)| {
                let [from_offset, to_offset] = [from, to].map(|index| i64::from(offsets[index]));
                let wall =
                    [from_offset.max(to_offset), from_offset.min(to_offset)].map(|offset| utc.saturating_add(offset));
                Transition { utc, wall, to }
            });
        let mut history = History {
            types,
            transitions: Leaf(transitions.collect()),
            first: is_daylight[..count].iter().position(|is_daylight| !is_daylight).unwrap_or(0),
            standard: sequence.last().copied().unwrap_or(count.saturating_sub(1)),
            daylight: Leaf(None),
            is_fixed: count <= 1,
        };
        match rule.downcast::<Bytes>().filter(|rule| !rule.as_bytes().is_empty()) {
            Some(rule) => history.add_rule(vm, rule)?,
            None if count == 0 => return Err(error!(ValueError, "No time zone information found.")),
            None => {}
        }
        Ok(history)
    }

    fn add_rule(&mut self, vm: &mut Vm, text: Ref<'_, Bytes>) -> PyResult<()> {
        let Rule { standard, daylight } = match Rule::parse(text.as_bytes()) {
            Ok(rule) => rule,
            Err(complaint) => return Err(error!(ValueError, "{complaint} {}", *vm.repr(text.any())?)),
        };
        let name = Str::from_ascii(standard.name)?.into_any();
        self.is_fixed &= daylight.is_none();
        if let Some(only) = self.types.first().filter(|_| self.is_fixed) {
            self.is_fixed = only.seconds == standard.offset
                && *only.dst == Delta::ZERO
                && vm.equals(only.name.view(), name.view())?;
        }
        self.standard = self.types.len();
        self.types.push(TimeType::new(standard.offset, 0, name));
        if let Some((season, changes)) = daylight {
            if lasts_all_year(changes, season.offset - standard.offset) {
                self.standard = self.types.len();
            } else {
                self.daylight = Leaf(Some((self.types.len(), changes)));
            }
            let name = Str::from_ascii(season.name)?.into_any();
            self.types.push(TimeType::new(season.offset, season.offset - standard.offset, name));
        }
        Ok(())
    }

    /// The type of a zone that never changes.
    pub fn fixed(&self) -> Option<&TimeType> {
        self.is_fixed.then(|| &self.types[self.standard])
    }

    /// The type after this many transitions.
    fn after(&self, passed: usize) -> &TimeType {
        &self.types[passed.checked_sub(1).map_or(self.first, |last| self.transitions[last].to)]
    }

    /// The type at a local time, which is in `year`.
    pub fn at_wall(&self, time: i64, year: i32, fold: bool) -> &TimeType {
        let when = |transition: &Transition| transition.wall[usize::from(fold)];
        if self.transitions.last().is_some_and(|last| time <= when(last)) {
            return self.after(self.transitions.partition_point(|transition| when(transition) <= time));
        }
        let standard = &self.types[self.standard];
        let Some((daylight, changes)) = *self.daylight else { return standard };
        let (daylight, [start, end]) = (&self.types[daylight], changes.map(|change| change.in_year(year)));
        // In a gap or a fold, `fold` says whether the change has happened.
        let saving = daylight.seconds - standard.seconds;
        let (start, end) = if fold == (saving >= 0) { (start, end - saving) } else { (start + saving, end) };
        if is_between(time, start, end) { daylight } else { standard }
    }

    /// The type at a time in UTC, which is in `year`, and whether the clocks then show a time for the second time.
    pub fn at_utc(&self, time: i64, year: i32) -> (&TimeType, bool) {
        let (passed, (current, is_repeat)) = if self.transitions.last().is_some_and(|last| time <= last.utc) {
            let passed = self.transitions.partition_point(|transition| transition.utc <= time);
            (passed, (self.after(passed), false))
        } else {
            (self.transitions.len(), self.by_rule_at_utc(time, year))
        };
        let follows_setting_back = passed.checked_sub(1).is_some_and(|last| {
            time.saturating_sub(self.transitions[last].utc) < self.after(last).seconds - current.seconds
        });
        (current, is_repeat || follows_setting_back)
    }

    fn by_rule_at_utc(&self, time: i64, year: i32) -> (&TimeType, bool) {
        let standard = &self.types[self.standard];
        let Some((daylight, [start, end])) = *self.daylight else { return (standard, false) };
        let daylight = &self.types[daylight];
        let (start, end) = (start.in_year(year) - standard.seconds, end.in_year(year) - daylight.seconds);
        let saving = daylight.seconds - standard.seconds;
        let set_back = if saving > 0 { end } else { start };
        (if is_between(time, start, end) { daylight } else { standard }, (0..saving.abs()).contains(&(time - set_back)))
    }
}
