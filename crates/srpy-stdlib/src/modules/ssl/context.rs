//! `_SSLContext`, and its settings.

use srpy_runtime::prelude::*;

use super::callbacks::Hooks;
use super::constants::*;
use super::errors::{OrRaise, plain_error};
use super::{assigned, c_text, dict_of, library};
use crate::ffi::openssl::{Cipher, Context, Role, Settings};
use crate::support::path_args::{Unsigned, c_string};

#[derive(Object)]
pub struct SslContext {
    pub context: Leaf<Context>,
    protocol: i32,
    pub hooks: Hooks,
}

/// OpenSSL's mode of verification for each of Python's, whose numbers are the indices.
const VERIFY_MODES: [i32; 3] = [0, 1, 1 | 2];

/// The name of a protocol that is deprecated, and the one version that it allows if it has one.
fn deprecated_protocol(protocol: i32) -> Option<(&'static str, Option<i32>)> {
    match protocol {
        PROTOCOL_TLS => Some(("TLS", None)),
        self::PROTOCOL_TLSv1 => Some(("TLSv1", Some(PROTO_TLSv1))),
        self::PROTOCOL_TLSv1_1 => Some(("TLSv1_1", Some(PROTO_TLSv1_1))),
        self::PROTOCOL_TLSv1_2 => Some(("TLSv1_2", Some(PROTO_TLSv1_2))),
        _ => None,
    }
}

/// Blames the caller of the module `ssl`.
fn warn_deprecated(vm: &mut Vm, message: &str) -> PyResult<()> {
    let (warn, message) = (vm.import_attr("_warnings", name!("warn"))?, Str::new(message)?);
    vm.call(warn.view(), &[message.any(), exc::DeprecationWarning::class().any(), int(2).view()]).map(drop)
}

fn cipher_dict(vm: &mut Vm, cipher: Cipher) -> PyResult<Owned<Dict>> {
    let (strength, key_size) = cipher.bits();
    let facts = [
        ("id", cipher.id().into_value()),
        ("name", cipher.name().into_value()),
        ("protocol", cipher.protocol().into_value()),
        ("description", cipher.description().into_value()),
        ("strength_bits", strength.into_value()),
        ("alg_bits", key_size.into_value()),
        ("aead", cipher.is_aead().into_value()),
    ];
    let algorithms =
        ["symmetric", "digest", "kea", "auth"].into_iter().zip(cipher.algorithms().map(Option::into_value));
    dict_of(vm, facts.into_iter().chain(algorithms))
}

impl SslContext {
    /// Another thread may be loading files under the lock, so even a reader waits detached.
    pub fn read<R>(&self, vm: &mut Vm, read: impl FnOnce(&Settings) -> R) -> R {
        let context = &*self.context;
        vm.detach(|| read(&context.read()))
    }

    pub fn edit<R>(&self, vm: &mut Vm, edit: impl FnOnce(&mut Settings) -> R) -> R {
        let context = &*self.context;
        vm.detach(|| edit(&mut context.write()))
    }

    pub fn role(&self) -> Role {
        role_of(self.protocol)
    }

    fn has_fixed_version(&self) -> bool {
        matches!(deprecated_protocol(self.protocol), Some((_, Some(_))))
    }

    /// Checks a new bound on the version, which may be one of the two that stand for the ends of the range.
    fn version_bound(&self, vm: &mut Vm, version: i32) -> PyResult<i32> {
        if self.has_fixed_version() {
            let complaint = "The context's protocol doesn't support modification of highest and lowest version.";
            return Err(error!(ValueError, "{complaint}"));
        }
        let outdated = [(PROTO_SSLv3, "SSLv3"), (PROTO_TLSv1, "TLSv1"), (PROTO_TLSv1_1, "TLSv1_1")];
        match outdated.iter().find(|(number, _)| *number == version) {
            Some((_, name)) => warn_deprecated(vm, &format!("ssl.TLSVersion.{name} is deprecated")).map(|()| version),
            None if [PROTO_MINIMUM_SUPPORTED, PROTO_MAXIMUM_SUPPORTED, PROTO_TLSv1_2, PROTO_TLSv1_3]
                .contains(&version) =>
            {
                Ok(version)
            }
            None => Err(error!(ValueError, "Unsupported TLS/SSL version {version:#x}")),
        }
    }

    fn versions(&self, vm: &mut Vm) -> [Option<i32>; 2] {
        self.read(vm, Settings::versions).map(|bound| (bound != 0 && !self.has_fixed_version()).then_some(bound))
    }
}

fn role_of(protocol: i32) -> Role {
    match protocol {
        PROTOCOL_TLS_CLIENT => Role::Client,
        PROTOCOL_TLS_SERVER => Role::Server,
        _ => Role::Either,
    }
}

/// The settings, keys and trusted certificates of any number of TLS connections.
#[class(
    name = "_SSLContext",
    module = "_ssl",
    subclassable,
    with(SslContext::CREDENTIALS, SslContext::HOOKS, SslContext::WRAPPING)
)]
impl SslContext {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, protocol: i32) -> PyResult<Owned<SslContext>> {
        let (library, role, ciphers) = (library()?, role_of(protocol), c_text(DEFAULT_CIPHERS)?);
        let only_version = match deprecated_protocol(protocol) {
            Some((name, version)) => {
                warn_deprecated(vm, &format!("ssl.PROTOCOL_{name} is deprecated")).map(|()| version)?
            }
            None if role != Role::Either => None,
            None => return Err(error!(ValueError, "invalid or unsupported protocol version {protocol}")),
        };
        let settings = vm.detach(|| {
            let mut settings = Settings::new(library, role)?;
            settings.set_options(
                settings.options() | OP_ALL | OP_NO_SSLv3 | OP_NO_COMPRESSION | OP_CIPHER_SERVER_PREFERENCE,
            );
            settings.set_ciphers(&ciphers)?;
            // The system's configuration may ask for more.
            settings.set_minimum_version(only_version.unwrap_or(settings.versions()[0].max(PROTO_TLSv1_2)))?;
            only_version.map_or(Ok(()), |version| settings.set_maximum_version(version))?;
            settings.set_verify_flags(settings.verify_flags() | VERIFY_X509_TRUSTED_FIRST)?;
            settings.set_host_flags(HOSTFLAG_NO_PARTIAL_WILDCARDS);
            settings.checks_host_name = role == Role::Client;
            settings
                .set_verify_mode(VERIFY_MODES[if role == Role::Client { CERT_REQUIRED } else { CERT_NONE } as usize]);
            Ok(settings)
        });
        let context = Leaf(Context::new(settings.or_raise(vm)?.into()));
        SslContext { context, protocol, hooks: Hooks::default() }.into_instance_of(vm, class)
    }

    /// The protocol that it was made for.
    #[getter]
    fn protocol(&self) -> i32 {
        self.protocol
    }

    /// Whether the peer's certificate must be for the host that was asked for.
    #[getter]
    pub fn check_hostname(&self, vm: &mut Vm) -> bool {
        self.read(vm, |settings| settings.checks_host_name)
    }

    #[setter]
    fn set_check_hostname(&self, vm: &mut Vm, checks: Option<bool>) -> PyResult<()> {
        let checks = assigned(checks, "check_hostname")?;
        self.edit(vm, |settings| {
            if checks && settings.verify_mode() == VERIFY_MODES[CERT_NONE as usize] {
                settings.set_verify_mode(VERIFY_MODES[CERT_REQUIRED as usize]);
            }
            settings.checks_host_name = checks;
        });
        Ok(())
    }

    /// Whether the peer's certificate is verified, and whether it must have one.
    #[getter]
    fn verify_mode(&self, vm: &mut Vm) -> i32 {
        match self.read(vm, Settings::verify_mode) & 3 {
            0 => CERT_NONE,
            1 => CERT_OPTIONAL,
            _ => CERT_REQUIRED,
        }
    }

    #[setter]
    fn set_verify_mode(&self, vm: &mut Vm, mode: Option<i32>) -> PyResult<()> {
        let mode = assigned(mode, "verify_mode")?;
        let raw =
            *VERIFY_MODES.get(mode as usize).ok_or_else(|| error!(ValueError, "invalid value for verify_mode"))?;
        self.edit(vm, |settings| {
            (mode != CERT_NONE || !settings.checks_host_name).then(|| settings.set_verify_mode(raw))
        })
        .ok_or_else(|| error!(ValueError, "Cannot set verify_mode to CERT_NONE when check_hostname is enabled."))
    }

    /// The VERIFY_ flags.
    #[getter]
    fn verify_flags(&self, vm: &mut Vm) -> u64 {
        self.read(vm, Settings::verify_flags)
    }

    #[setter]
    fn set_verify_flags(&self, vm: &mut Vm, flags: Option<Unsigned>) -> PyResult<()> {
        let flags = assigned(flags, "verify_flags")?;
        self.edit(vm, |settings| settings.set_verify_flags(flags.0)).or_raise(vm)
    }

    #[getter]
    fn _host_flags(&self, vm: &mut Vm) -> u32 {
        self.read(vm, Settings::host_flags)
    }

    #[setter]
    #[name = "_host_flags"]
    fn set_host_flags(&self, vm: &mut Vm, flags: Option<u32>) -> PyResult<()> {
        let flags = assigned(flags, "_host_flags")?;
        self.edit(vm, |settings| settings.set_host_flags(flags));
        Ok(())
    }

    /// The OP_ flags.
    #[getter]
    fn options(&self, vm: &mut Vm) -> u64 {
        self.read(vm, Settings::options)
    }

    #[setter]
    fn set_options(&self, vm: &mut Vm, options: Option<Unsigned>) -> PyResult<()> {
        const OUTDATED: u64 = OP_NO_SSLv3 | OP_NO_TLSv1 | OP_NO_TLSv1_1 | OP_NO_TLSv1_2 | OP_NO_TLSv1_3;
        let options = assigned(options, "options")?;
        let added = options.0 & !self.options(vm);
        if added & OP_ENABLE_KTLS != 0 {
            // It only asks for speed, so the program can go on.
            vm.warn(
                exc::RuntimeWarning::class(),
                "ssl.OP_ENABLE_KTLS has no effect: srpy does not use the kernel's TLS",
            )?;
        }
        if added & OUTDATED != 0 {
            warn_deprecated(vm, "ssl.OP_NO_SSL*/ssl.OP_NO_TLS* options are deprecated")?;
        }
        self.edit(vm, |settings| settings.set_options(options.0));
        Ok(())
    }

    /// The oldest version of TLS that it accepts.
    #[getter]
    fn minimum_version(&self, vm: &mut Vm) -> i32 {
        self.versions(vm)[0].unwrap_or(PROTO_MINIMUM_SUPPORTED)
    }

    #[setter]
    fn set_minimum_version(&self, vm: &mut Vm, version: Option<i32>) -> PyResult<()> {
        let version = assigned(version, "minimum_version")?;
        let bound = match self.version_bound(vm, version)? {
            PROTO_MINIMUM_SUPPORTED => 0,
            PROTO_MAXIMUM_SUPPORTED => PROTO_TLSv1_3,
            version => version,
        };
        self.edit(vm, |settings| settings.set_minimum_version(bound))
            .map_err(|_| error!(ValueError, "Unsupported protocol version {bound:#x}"))
    }

    /// The newest version of TLS that it accepts.
    #[getter]
    fn maximum_version(&self, vm: &mut Vm) -> i32 {
        self.versions(vm)[1].unwrap_or(PROTO_MAXIMUM_SUPPORTED)
    }

    #[setter]
    fn set_maximum_version(&self, vm: &mut Vm, version: Option<i32>) -> PyResult<()> {
        let version = assigned(version, "maximum_version")?;
        let bound = match self.version_bound(vm, version)? {
            PROTO_MINIMUM_SUPPORTED => PROTO_TLSv1,
            PROTO_MAXIMUM_SUPPORTED => 0,
            version => version,
        };
        self.edit(vm, |settings| settings.set_maximum_version(bound))
            .map_err(|_| error!(ValueError, "Unsupported protocol version {bound:#x}"))
    }

    /// How many tickets a server of TLS 1.3 gives a client.
    #[getter]
    fn num_tickets(&self, vm: &mut Vm) -> usize {
        self.read(vm, Settings::ticket_count)
    }

    #[setter]
    fn set_num_tickets(&self, vm: &mut Vm, count: Option<i64>) -> PyResult<()> {
        let count = assigned(count, "num_tickets")?;
        let count = count.try_into().map_err(|_| error!(ValueError, "value must be non-negative"))?;
        if self.role() != Role::Server {
            return Err(error!(ValueError, "SSLContext is not a server context."));
        }
        self.edit(vm, |settings| settings.set_ticket_count(count)).or_raise(vm)
    }

    /// Whether a client of TLS 1.3 is asked for its certificate after the handshake.
    #[getter]
    fn post_handshake_auth(&self, vm: &mut Vm) -> bool {
        self.read(vm, |settings| settings.authenticates_after_handshake)
    }

    #[setter]
    fn set_post_handshake_auth(&self, vm: &mut Vm, is_on: Option<bool>) -> PyResult<()> {
        let is_on = assigned(is_on, "post_handshake_auth")?;
        self.edit(vm, |settings| settings.authenticates_after_handshake = is_on);
        Ok(())
    }

    /// OpenSSL's level of security, which rules out weak keys and suites.
    #[getter]
    fn security_level(&self, vm: &mut Vm) -> i32 {
        self.read(vm, Settings::security_level)
    }

    /// Choose the suites for TLS 1.2 and older, by a list in OpenSSL's format.
    fn set_ciphers(&self, vm: &mut Vm, cipherlist: &str) -> PyResult<()> {
        let list = c_text(cipherlist)?;
        self.edit(vm, |settings| settings.set_ciphers(&list)).map_err(|_| plain_error(vm, "No cipher can be selected."))
    }

    /// Return a dict for each suite that it may use, the most preferred first.
    fn get_ciphers(&self, vm: &mut Vm) -> PyResult<Vec<Owned<Dict>>> {
        self.read(vm, Settings::ciphers).into_iter().map(|cipher| cipher_dict(vm, cipher)).collect()
    }

    /// Exchange keys on this curve only.
    fn set_ecdh_curve(&self, vm: &mut Vm, name: ValueRef<'_>) -> PyResult<()> {
        let text = c_string(vm, name)?;
        match self.edit(vm, |settings| settings.set_curve(&text)) {
            Some(outcome) => outcome.or_raise(vm),
            None => Err(error!(ValueError, "unknown elliptic curve name {}", *vm.repr(name)?)),
        }
    }

    /// Set the protocols for ALPN, each after a byte with its length.
    fn _set_alpn_protocols(&self, vm: &mut Vm, protos: BytesLike<'_>) -> PyResult<()> {
        let protocols: &[u8] = &protos;
        self.edit(vm, |settings| settings.set_protocols(protocols)).or_raise(vm)
    }

    /// Return the counts of its connections and of its cache of sessions.
    fn session_stats(&self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        #[rustfmt::skip]
        const COUNTERS: [(&str, usize); 11] = [
            ("number", 0), ("connect", 1), ("connect_good", 2), ("connect_renegotiate", 3), ("accept", 4),
            ("accept_good", 5), ("accept_renegotiate", 6), ("hits", 7), ("misses", 9), ("timeouts", 10), ("cache_full", 11),
        ];
        let counts = self.read(vm, Settings::session_counts);
        dict_of(vm, COUNTERS.map(|(name, index)| (name, counts[index].into_value())))
    }
}
