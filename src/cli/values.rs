//! Reading the values of flags that several commands have.

use std::net::SocketAddr;

use dabs_engine::model::{MAX_FACTORS, StatedPrior};

pub fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let addresses =
        std::net::ToSocketAddrs::to_socket_addrs(text).map_err(|error| format!("{error}; give HOST:PORT"))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| "the name has no address".into())
}

pub fn parse_prior(text: &str) -> Result<StatedPrior, String> {
    let prior: StatedPrior = serde_json::from_str(text).map_err(|error| error.to_string())?;
    prior.resolve(MAX_FACTORS).validate().map(|()| prior).map_err(|setting| setting.to_string())
}
