//! Reads and writes real objects as generated code would, through `raw::layout` alone.
#![allow(unsafe_code, reason = "machine code has no types")]

use stackref::cell::{Field, Table, Vector};
use stackref::raw::layout::{bias, field, flag, free_list, header, table, tag, tail, thread, vector};
use stackref::{Blueprint, Handle, Immortal, Object, Owned, Ref, Str, Thread};

#[derive(Object, Default)]
struct Cells {
    field: Field,
    vector: Vector,
    table: Table,
}

#[derive(Object)]
struct Class;

fn read<T: Copy>(address: usize) -> T {
    // SAFETY: each caller reads a field of something that it holds.
    unsafe { std::ptr::with_exposed_provenance::<T>(address).read() }
}

fn address_of<T>(value: &T) -> usize {
    std::ptr::from_ref(value).expose_provenance()
}

fn int(value: i64) -> Owned {
    Ref::int(value).unwrap().own()
}

fn int_bits(value: i64) -> usize {
    (value << tag::INT_SHIFT) as usize | tag::INT
}

#[test]
fn tags_make_the_same_words() {
    let _thread = Thread::attach();
    assert_eq!(int(-5).view().word().bits(), int_bits(-5));
    let float = 2.5_f64.to_bits().wrapping_add(tag::FLOAT_BIAS).rotate_left(tag::FLOAT_ROTATION) as usize;
    assert_eq!((Ref::float(2.5).unwrap().word().bits(), float & tag::MASK), (float, tag::FLOAT));
    let words = [Str::new("text").unwrap().view().word(), Ref::none().word()];
    assert_eq!(words.map(|word| word.bits() & tag::MASK), [tag::COUNTED, tag::UNCOUNTED]);
    assert!(float & int_bits(0) & tag::IMMEDIATE != 0 && tag::UNCOUNTED & tag::IMMEDIATE == 0);
}

#[test]
fn a_header_has_the_class_the_count_the_shape_and_the_flags() {
    let mut token = Thread::attach();
    // SAFETY: this process has no other call.
    unsafe { stackref::raw::set_primary_class_type::<Class>() };
    let (primary, secondary) = (Immortal::freeze(Owned::new(Class)), Immortal::freeze(Str::new("class").unwrap()));
    let object = Blueprint::of_class(primary.view()).with_slots(3).build(Cells::default());
    let other = Blueprint::of_class(secondary.view()).build(Cells::default());
    let at = object.view().id();
    assert_eq!(read::<usize>(at + header::CLASS), primary.view().id());
    assert_eq!(read::<usize>(other.view().id() + header::CLASS), secondary.view().id() | header::SECONDARY_CLASS);
    // SAFETY: that is the primary type.
    let classes = [&object, &other].map(|object| unsafe { object.view().primary_class::<Class>() }.map(Ref::id));
    assert_eq!(classes, [Some(primary.view().id()), None]);

    let shape = read::<u32>(at + header::SHAPE);
    assert_eq!((Some(shape), shape >> 16, at + header::PAYLOAD), (object.view().shape(), 3, address_of(&*object)));
    assert_eq!((read::<i32>(at + header::SHARED), read::<u16>(at + header::CARRIED)), (0, 0));
    let steps = || read::<u32>(at + header::LOCAL).wrapping_sub(read(bias::address().expose_provenance()));
    assert_eq!(steps(), 0);
    let copies = vec![object.clone(); bias::PLAIN_RANGE as usize];
    assert_eq!((steps(), object.view().own_inline().is_none()), (bias::PLAIN_RANGE, true));
    drop(copies);

    let flags = || read::<u8>(at + header::FLAGS);
    assert_eq!(flags(), 0);
    object.view().defer(&token);
    assert_eq!(flags(), flag::DEFERRED);
    token.collect_local();
    assert_eq!(flags(), flag::DEFERRED | flag::OLD);
    Immortal::new(&mut token, object.view());
    assert_eq!(flags(), flag::DEFERRED | flag::OLD | flag::SHARED | flag::IMMORTAL);
}

#[test]
fn cells_and_tails_have_their_contents() {
    let token = &mut Thread::attach();
    let cells = Owned::new(Cells::default());
    cells.field.set(token, int(1));
    cells.vector.edit(token, |items| items.reserve(9).and(items.push(int(2))).and(items.push(int(3)))).unwrap();
    let stamp = cells.table.edit(token, |entries| {
        (0..3).for_each(|key| entries.push(key as u64, int(key), int(10 + key)).unwrap());
        entries.remove(0);
        entries.stamp().unwrap().get()
    });
    let [at_field, at_vector, at_table] =
        [address_of(&cells.field), address_of(&cells.vector), address_of(&cells.table)];
    assert_eq!(read::<usize>(at_field + field::WORD), int_bits(1));

    let buffer: usize = read(at_vector + vector::BUFFER);
    assert_eq!([vector::BUFFER_LEN, vector::BUFFER_CAPACITY].map(|offset| read::<usize>(buffer + offset)), [2, 9]);
    assert_eq!(read::<[usize; 2]>(buffer + vector::BUFFER_ITEMS), [2, 3].map(int_bits));

    let buffer: usize = read(at_table + table::BUFFER);
    let figures =
        [table::BUFFER_START, table::BUFFER_END, table::BUFFER_LEN].map(|offset| read::<u32>(buffer + offset));
    assert_eq!((figures, read(at_table + table::STAMP)), ([1, 3, 2], stamp));
    assert_eq!(read::<[usize; 2]>(buffer + table::BUFFER_ENTRIES + 2 * table::ENTRY_SIZE), [2, 12].map(int_bits));

    let latches = [at_field + field::LATCH, at_vector + vector::LATCH, at_table + table::LATCH];
    assert_eq!(latches.map(read::<u8>), [0; 3]);
    let _shared = Handle::new(token, cells);
    assert!(!latches.map(read::<u8>).contains(&0));

    let text = Str::new("abc").unwrap();
    assert_eq!((read(address_of(&*text) + tail::LEN), read(address_of(&*text) + tail::ITEMS)), (3_usize, *b"abc"));
}

#[test]
fn a_record_has_the_countdown_and_the_free_lists() {
    let mut token = Thread::attach();
    let record: usize = read(address_of(&token) + thread::RECORD);
    token.interrupter().interrupt();
    assert!(token.poll() && read::<i32>(record + thread::COUNTDOWN) == -1);

    let is_solo = || read::<bool>(thread::solo_flag_address().expose_provenance());
    assert!(!is_solo());
    token.allow_solo();
    while !token.is_solo() {
        token.safepoint();
    }
    assert!(is_solo());

    // With the feature `system-alloc` there are no lists.
    let Some(class) = free_list::size_class(header::PAYLOAD + size_of::<Cells>()) else { return };
    let first = || read::<usize>(record + thread::FREE_LISTS + class * size_of::<usize>());
    drop([(); 2].map(|()| Owned::new(Cells::default())));
    let (block, next) = (first(), read(first() + free_list::NEXT));
    let object = Owned::new(Cells::default());
    assert_eq!((object.view().id(), first(), read(block + header::BLOCK)), (block, next, class as u8));
}
