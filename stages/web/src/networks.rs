//! Which network an address is in. A redirect may lead outwards, and never inwards.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, ToSocketAddrs};

use ureq::http::Uri;

/// From the outermost to the innermost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Network {
    Public,
    Private,
    ThisMachine,
    /// Cloud machines get their credentials there.
    LinkLocal,
}

impl Network {
    pub fn of(address: IpAddr) -> Self {
        match address {
            IpAddr::V4(address) => Self::of_v4(address),
            IpAddr::V6(address) => Self::of_v6(address),
        }
    }

    fn of_v4(address: Ipv4Addr) -> Self {
        match address.octets() {
            [0 | 127, ..] => Self::ThisMachine,
            [169, 254, ..] => Self::LinkLocal,
            // These are for the networks of carriers, for protocols, for benchmarks, and for multicast and beyond.
            [100, 64..=127, ..] | [192, 0, 0, _] | [198, 18 | 19, ..] | [(224..), ..] => Self::Private,
            _ if address.is_private() => Self::Private,
            _ => Self::Public,
        }
    }

    fn of_v6(address: Ipv6Addr) -> Self {
        let within =
            |high: u16, low: u16| Self::of_v4(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)));
        match address.segments() {
            // These hold an address of version 4: as it is, mapped, for NAT64, or for 6to4.
            [0, 0, 0, 0, 0, 0 | 0xffff, high, low]
            | [0x64, 0xff9b, 0, 0, 0, 0, high, low]
            | [0x2002, high, low, ..] => within(high, low),
            [0x2000..=0x3fff, ..] => Self::Public,
            _ if address.is_unicast_link_local() => Self::LinkLocal,
            _ => Self::Private,
        }
    }

    /// One for each address of a host. A name that cannot be looked up is left to the proxy, and counts as public.
    pub fn of_host(address: &Uri) -> Vec<Self> {
        let host =
            address.host().unwrap_or_default().trim_matches(['[', ']']).trim_end_matches('.').to_lowercase();
        if host == "localhost" || host.ends_with(".localhost") {
            return vec![Self::ThisMachine];
        }
        match (host.as_str(), 0).to_socket_addrs() {
            Ok(addresses) => addresses.map(|address| Self::of(address.ip())).collect(),
            Err(_) => vec![Self::Public],
        }
    }

    pub fn may_lead_to(self, other: Self) -> bool {
        other <= self && other != Self::LinkLocal
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn network(address: &str) -> Network {
        Network::of(address.parse().unwrap())
    }

    #[test]
    fn a_public_server_leads_only_to_public_addresses() {
        let inner = "127.0.0.1 127.8.0.1 0.0.0.0 10.1.2.3 172.16.0.1 172.31.9.9 192.168.1.1 169.254.1.1 100.64.0.1 \
                     255.255.255.255 :: ::1 fe80::1 fd00::1 ::ffff:10.0.0.1 ::ffff:127.0.0.1 64:ff9b::a00:1 2002:c0a8:101::";
        for address in inner.split(' ') {
            assert!(!Network::Public.may_lead_to(network(address)), "{address}");
        }
        for address in ["203.0.113.7", "172.32.0.1", "2001:db8::1", "::ffff:203.0.113.7"] {
            assert!(Network::Public.may_lead_to(network(address)), "{address}");
        }
    }

    #[test]
    fn a_server_of_the_institute_leads_to_another_but_not_to_this_machine() {
        let leads = |from: &str, to: &str| network(from).may_lead_to(network(to));
        assert!(
            leads("10.0.0.1", "192.168.0.1") && leads("10.0.0.1", "203.0.113.7") && leads("::1", "127.0.0.2")
        );
        assert!(!leads("10.0.0.1", "127.0.0.1") && !leads("127.0.0.1", "169.254.1.1"));
    }
}
