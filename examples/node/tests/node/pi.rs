//! A Raspberry Pi made of files, for the preloaded library. Its crate documents their words.

use std::process::Command;
use std::{env, fs};

use tempfile::TempDir;

pub(crate) const AT86RF233: &str = "chip=at86rf233 irq=23 reset=24 slp_tr=25";
pub(crate) const CC2520: &str = "chip=cc2520 irq=24 reset=17";

pub(crate) struct Pi(TempDir);

impl Pi {
    /// A Pi 5 with an older kernel: the header is not the first GPIO chip.
    pub(crate) fn new(board: &str, machine: &str) -> Self {
        Self(tempfile::tempdir().unwrap())
            .with("machine", machine)
            .with("dev/spidev0.0", board)
            .with("dev/gpiochip0", "label=gpio-brcmstb@107d508500")
            .with("dev/gpiochip4", "label=pinctrl-rp1 header")
            .with(
                "sys/bus/spi/devices/spi0.0/uevent",
                "DRIVER=spidev\nMODALIAS=spi:spidev\n",
            )
            .with("sys/firmware/devicetree/base/serial-number", "foobar")
    }

    pub(crate) fn with(self, file: &str, words: &str) -> Self {
        let path = self.0.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, words).unwrap();
        self
    }

    pub(crate) fn without(self, file: &str) -> Self {
        fs::remove_file(self.0.path().join(file)).unwrap();
        self
    }

    pub(crate) fn program(&self, arguments: &str) -> Command {
        self.host(super::process::program(arguments))
    }

    pub(crate) fn host(&self, mut command: Command) -> Command {
        // Cargo builds it beside this executable, as a dependency.
        let shim = env::current_exe()
            .unwrap()
            .with_file_name("libselfslot_linux_shim.so");
        // The loader would only warn, and the program would meet this host's own devices.
        assert!(shim.exists(), "{shim:?} has not been built");
        command
            .env("LD_PRELOAD", shim)
            .env("SELFSLOT_SHIM_ROOT", self.0.path());
        command
    }

    pub(crate) fn has_locked_memory(&self) -> bool {
        self.0.path().join("locked").exists()
    }

    /// After the exit: whether each chip is on or off, and every forbidden access.
    pub(crate) fn report(&self) -> String {
        fs::read_to_string(self.0.path().join("report")).unwrap()
    }
}
