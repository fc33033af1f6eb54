//! A TCP relay on loopback that can fall silent, as a network or a failed host does.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub struct Relay {
    pub port: u16,
    /// Even while bytes pass. A connection works only in the period in which it was made.
    period: Arc<AtomicUsize>,
}

impl Relay {
    pub fn to(target: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self { port: listener.local_addr().unwrap().port(), period: Arc::default() };
        let period = relay.period.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(("127.0.0.1", target)) else { return };
                let made_in = period.load(Ordering::SeqCst);
                for (from, to) in [(&client, &server), (&server, &client)] {
                    let [from, to] = [from, to].map(|stream| stream.try_clone().unwrap());
                    let period = period.clone();
                    let is_passing = move || made_in.is_multiple_of(2) && period.load(Ordering::SeqCst) == made_in;
                    std::thread::spawn(move || forward(from, to, is_passing));
                }
            }
        });
        relay
    }

    /// Swallows everything, and closes nothing.
    pub fn fall_silent(&self) {
        self.period.fetch_or(1, Ordering::SeqCst);
    }

    /// Serves new connections. The old ones stay silent, as after a failover.
    pub fn come_back(&self) {
        self.period.fetch_add(1, Ordering::SeqCst);
    }
}

fn forward(mut from: TcpStream, mut to: TcpStream, is_passing: impl Fn() -> bool) {
    to.set_nodelay(true).unwrap();
    let mut buffer = [0; 1 << 14];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        if is_passing() && to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    if is_passing() {
        let _ = to.shutdown(Shutdown::Both);
    }
}
