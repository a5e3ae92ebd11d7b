//! The methods that treat a database as a whole: copies, limits, switches and extensions.

use std::time::Duration;

use libsqlite3_sys::{SQLITE_BUSY, SQLITE_LOCKED, SQLITE_OK};
use srpy_runtime::prelude::*;

use super::arguments::CText;
use super::connection::Connection;
use super::errors::failure;
use crate::ffi::sqlite::Backup;
use crate::support::lock::Waiters;

impl Connection {
    fn switch(&self, vm: &mut Vm, option: i32, value: Option<bool>) -> PyResult<bool> {
        let current = self.backend(vm)?.with(vm, |session| Ok(session.switch(option, value).transpose()?))?;
        current.ok_or_else(|| error!(ValueError, "unknown config 'op': {option}"))
    }
}

#[methods(MAINTENANCE)]
impl Connection {
    /// Copy a database to target, some pages at a time. progress is given the status, the pages left and their total.
    fn backup(
        this: Ref<'_, Connection>,
        vm: &mut Vm,
        #[named] target: Ref<'_, Connection>,
        #[keyword]
        #[default(-1)]
        pages: i32,
        #[keyword]
        #[or_none]
        progress: Option<ValueRef<'_>>,
        #[keyword]
        #[default(CText::main())]
        name: CText,
        #[keyword]
        #[default(0.25)]
        sleep: f64,
    ) -> PyResult<()> {
        let (source, destination) = (this.backend(vm)?, target.open_backend(vm)?);
        if target.is(this) {
            return Err(error!(ValueError, "target cannot be the same connection instance"));
        }
        if progress.is_some_and(|progress| !vm.is_callable(progress)) {
            return Err(error!(TypeError, "progress argument must be a callable"));
        }
        destination.with(vm, |session| {
            let mut backup = Backup::start(session, &source.database, &source.handlers, &name.0)?;
            loop {
                let report = backup.step(if pages == 0 { -1 } else { pages })?;
                let vm = backup.vm();
                if let Some(progress) = progress {
                    vm.call(progress, Owned::view_all(&report.map(|number| int(number.into()))))?;
                }
                match report[0] {
                    SQLITE_OK => vm.check_interrupts()?,
                    SQLITE_BUSY | SQLITE_LOCKED => {
                        let pause = Duration::try_from_secs_f64(sleep).unwrap_or_default();
                        Waiters::default().wait(vm, Some(pause), &|| false)?;
                        vm.handle_interrupts()?;
                    }
                    _ => return Ok(backup.finish()?),
                }
            }
        })
    }

    /// Return an iterator over the SQL statements that would make the database again.
    fn iterdump(
        this: Ref<'_, Connection>,
        vm: &mut Vm,
        #[keyword]
        #[default(Ref::none())]
        filter: ValueRef<'_>,
    ) -> PyResult {
        this.open_backend(vm)?;
        let (dump, names) =
            (vm.import_attr("sqlite3.dump", name!("_iterdump"))?, Tuple::from_slice(&[name!("filter").any()])?);
        vm.call_with(dump.view(), Args::with_keywords(&[this.any(), filter], Some(names.view())))
    }

    /// Return the bytes that a file of the database would hold.
    fn serialize(
        &self,
        vm: &mut Vm,
        #[keyword]
        #[default(CText::main())]
        name: CText,
    ) -> PyResult<Owned<Bytes>> {
        let bytes = self.backend(vm)?.with(vm, |session| Ok(session.serialize(&name.0, Bytes::new)))?;
        bytes.ok_or_else(|| failure!(OperationalError, "unable to serialize '{}'", name.0.to_string_lossy()))?
    }

    /// Replace a database by one in memory, which starts with these bytes.
    fn deserialize(
        &self,
        vm: &mut Vm,
        data: ValueRef<'_>,
        #[keyword]
        #[default(CText::main())]
        name: CText,
    ) -> PyResult<()> {
        let data = vm.bytes_like(data)?;
        self.backend(vm)?.with(vm, |session| Ok(session.deserialize(&name.0, &data)?))
    }

    /// Set a limit, unless the new one is negative, and return the old one.
    fn setlimit(&self, vm: &mut Vm, category: i32, limit: i32) -> PyResult<i32> {
        let old = self.backend(vm)?.with(vm, |session| Ok(session.limit(category, limit)))?;
        old.ok_or_else(|| failure!(ProgrammingError, "'category' is out of bounds"))
    }

    /// Return a limit.
    fn getlimit(&self, vm: &mut Vm, category: i32) -> PyResult<i32> {
        self.setlimit(vm, category, -1)
    }

    /// Turn an option, one of the SQLITE_DBCONFIG constants, on or off.
    fn setconfig(&self, vm: &mut Vm, op: i32, #[default(true)] enable: bool) -> PyResult<()> {
        let is_set = self.switch(vm, op, Some(enable))? == enable;
        is_set.then_some(()).ok_or_else(|| failure!(OperationalError, "Unable to set config"))
    }

    /// Return whether an option is on.
    fn getconfig(&self, vm: &mut Vm, op: i32) -> PyResult<bool> {
        self.switch(vm, op, None)
    }

    /// Allow or forbid loading extensions from shared libraries.
    fn enable_load_extension(this: Ref<'_, Connection>, vm: &mut Vm, enable: bool) -> PyResult<()> {
        vm.audit("sqlite3.enable_load_extension", &[this.any(), Ref::bool(enable)])?;
        this.backend(vm)?.with(vm, |session| Ok(session.allow_extensions(enable)?))
    }

    /// Load an extension from a shared library.
    fn load_extension(
        this: Ref<'_, Connection>,
        vm: &mut Vm,
        name: CText,
        #[keyword]
        #[or_none]
        entrypoint: Option<CText>,
    ) -> PyResult<()> {
        vm.audit("sqlite3.load_extension", &[this.any(), Str::new(&name.0.to_string_lossy())?.any()])?;
        let entry = entrypoint.as_ref().map(|entry| &*entry.0);
        let outcome = this.backend(vm)?.with(vm, |session| Ok(session.load_extension(&name.0, entry)))?;
        outcome.map_err(|message| failure!(OperationalError, "{}", String::from_utf8_lossy(&message)))
    }
}
