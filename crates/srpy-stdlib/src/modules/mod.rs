//! One module for each of Python's that is written in Rust, under its name without a leading underscore.

mod abc;
mod array;
mod ast;
mod asyncio;
pub(crate) mod atexit;
mod binascii;
mod bisect;
pub(crate) mod builtins;
mod bz2;
mod cmath;
mod codecs;
mod collections;
mod contextvars;
mod csv;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod ctypes;
mod curses;
mod datetime;
mod decimal;
mod elementtree;
mod errno;
mod faulthandler;
mod fcntl;
mod functools;
mod gc;
mod grp;
mod hashlib;
mod heapq;
pub(crate) mod imp;
pub(crate) mod io;
mod itertools;
mod json;
mod locale;
mod lsprof;
mod lzma;
mod marshal;
mod math;
mod mmap;
mod multibytecodec;
mod multiprocessing;
mod opcode;
mod operator;
mod pickle;
mod posix;
mod posixshmem;
mod posixsubprocess;
mod pwd;
mod pyexpat;
mod queue;
mod random;
mod resource;
mod select;
pub(crate) mod signal;
mod socket;
mod sqlite3;
mod sre;
mod ssl;
mod stackref;
mod stat;
mod string;
mod r#struct;
mod suggestions;
mod symtable;
pub(crate) mod sys;
mod syslog;
mod termios;
pub(crate) mod thread;
mod time;
mod tokenize;
mod types;
mod unicodedata;
mod uuid;
mod warnings;
mod weakref;
mod zlib;
mod zoneinfo;
mod zstd;

use srpy_runtime::core::object::native::ModuleDef;

/// The modules that an import can make. `builtins` and `sys` are made at the start instead.
pub static NATIVE_MODULES: &[ModuleDef] = &[
    abc::Abc::MODULE,
    array::ArrayModule::MODULE,
    ast::Grammar::MODULE,
    asyncio::Asyncio::MODULE,
    atexit::AtExit::MODULE,
    binascii::Binascii::MODULE,
    bisect::Bisect::MODULE,
    bz2::Bz2::MODULE,
    cmath::Cmath::MODULE,
    codecs::Codecs::MODULE,
    collections::Collections::MODULE,
    contextvars::ContextVars::MODULE,
    csv::Csv::MODULE,
    decimal::DecimalModule::MODULE,
    elementtree::ElementTree::MODULE,
    datetime::DateTimeModule::MODULE,
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    ctypes::Ctypes::MODULE,
    curses::CursesModule::MODULE,
    curses::Panels::MODULE,
    errno::Errno::MODULE,
    faulthandler::FaultHandler::MODULE,
    fcntl::Fcntl::MODULE,
    functools::Functools::MODULE,
    gc::Gc::MODULE,
    grp::Grp::MODULE,
    hashlib::HashlibModule::MODULE,
    hashlib::HmacModule::MODULE,
    hashlib::Md5Module::MODULE,
    hashlib::Sha1Module::MODULE,
    hashlib::Sha2Module::MODULE,
    hashlib::Sha3Module::MODULE,
    hashlib::Blake2Module::MODULE,
    heapq::Heapq::MODULE,
    imp::Imp::MODULE,
    io::Io::MODULE,
    itertools::Itertools::MODULE,
    json::Json::MODULE,
    locale::Locale::MODULE,
    lsprof::Lsprof::MODULE,
    lzma::Lzma::MODULE,
    marshal::Marshal::MODULE,
    math::Math::MODULE,
    mmap::MmapModule::MODULE,
    multibytecodec::Multibyte::MODULE,
    multibytecodec::China::MODULE,
    multibytecodec::HongKong::MODULE,
    multibytecodec::Iso2022::MODULE,
    multibytecodec::Japan::MODULE,
    multibytecodec::Korea::MODULE,
    multibytecodec::Taiwan::MODULE,
    multiprocessing::Multiprocessing::MODULE,
    opcode::OpcodeModule::MODULE,
    operator::Operator::MODULE,
    pickle::Pickle::MODULE,
    posix::Posix::MODULE,
    posixshmem::PosixShmem::MODULE,
    posixsubprocess::Subprocess::MODULE,
    pwd::Pwd::MODULE,
    pyexpat::PyExpat::MODULE,
    queue::Queue::MODULE,
    random::RandomModule::MODULE,
    resource::Resource::MODULE,
    select::Select::MODULE,
    signal::Signal::MODULE,
    socket::Sockets::MODULE,
    sqlite3::Sqlite::MODULE,
    sre::Sre::MODULE,
    ssl::Ssl::MODULE,
    stackref::StackRefModule::MODULE,
    stat::Stat::MODULE,
    string::StringModule::MODULE,
    r#struct::StructModule::MODULE,
    syslog::Syslog::MODULE,
    suggestions::Suggestions::MODULE,
    symtable::SymbolTables::MODULE,
    termios::Termios::MODULE,
    thread::ThreadModule::MODULE,
    time::Time::MODULE,
    tokenize::Tokenize::MODULE,
    types::Types::MODULE,
    unicodedata::UnicodeData::MODULE,
    uuid::Uuid::MODULE,
    warnings::Warnings::MODULE,
    weakref::WeakRefs::MODULE,
    zlib::Zlib::MODULE,
    zoneinfo::ZoneInfoModule::MODULE,
    zstd::Zstd::MODULE,
];
