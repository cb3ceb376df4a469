//! A small HTTP server whose answers a test decides: a target to scrape, or a proxy with faults.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::process::http;

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    /// With its query string.
    pub path: String,
    /// Names are in lower case.
    pub headers: Vec<(String, String)>,
    pub body: String,
    pub received: Instant,
    /// How many requests came before it.
    pub number: usize,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        let header = self.headers.iter().find(|(known, _)| known == name);
        header.map(|(_, value)| value.as_str())
    }

    /// A field of the form or of the query string.
    pub fn field(&self, name: &str) -> Option<String> {
        let query = self.path.split_once('?').unwrap_or_default().1;
        let url = reqwest::Url::parse(&format!("http://localhost/?{query}&{}", self.body)).unwrap();
        let field = url.query_pairs().find(|(known, _)| known == name);
        field.map(|(_, value)| value.into_owned())
    }

    /// What the server at `url` answers to the same request.
    pub fn forward(&self, url: &str) -> Response {
        let request = http().request(self.method.parse().unwrap(), format!("{url}{}", self.path));
        let request = request.header("content-type", "application/x-www-form-urlencoded");
        match request.body(self.body.clone()).send() {
            Ok(answer) => Response::new(answer.status().as_u16(), answer.bytes().unwrap()),
            Err(_) => Response::new(502, "bad gateway"),
        }
    }
}

pub struct Response {
    pub status: u16,
    /// A `content-length` here replaces the true one.
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
}

impl Response {
    pub fn new(status: u16, body: impl AsRef<[u8]>) -> Self {
        Self {
            status,
            headers: Vec::new(),
            body: body.as_ref().to_vec(),
        }
    }

    /// A /metrics page.
    pub fn metrics(body: impl AsRef<[u8]>) -> Self {
        Self::new(200, body).with("content-type", "text/plain; version=0.0.4")
    }

    pub fn with(mut self, header: &'static str, value: impl ToString) -> Self {
        self.headers.push((header, value.to_string()));
        self
    }

    /// Changes a JSON body.
    pub fn edited(mut self, edit: impl FnOnce(&mut serde_json::Value)) -> Self {
        let mut body = serde_json::from_slice(&self.body).unwrap();
        edit(&mut body);
        self.body = body.to_string().into_bytes();
        self
    }
}

/// It serves each connection on a thread of its own, and stops listening when dropped.
pub struct Server {
    /// `127.0.0.1:PORT`.
    pub address: String,
    pub url: String,
    requests: Arc<Mutex<Vec<Request>>>,
    stopped: Arc<AtomicBool>,
}

impl Server {
    pub fn start(answer: impl Fn(&Request) -> Response + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let server = Self {
            url: format!("http://{address}"),
            address,
            requests: Arc::default(),
            stopped: Arc::default(),
        };
        let (requests, stopped) = (server.requests.clone(), server.stopped.clone());
        let answer = Arc::new(answer);
        std::thread::spawn(move || {
            let connections = listener.incoming().flatten();
            for stream in connections.take_while(|_| !stopped.load(Ordering::SeqCst)) {
                let (requests, answer) = (requests.clone(), answer.clone());
                std::thread::spawn(move || {
                    let mut request = read_request(&stream)?;
                    let mut requests = requests.lock().unwrap();
                    request.number = requests.len();
                    requests.push(request.clone());
                    drop(requests);
                    write_response(&stream, answer(&request)).ok()
                });
            }
        });
        server
    }

    /// Every request so far.
    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::SeqCst);
        let _ = TcpStream::connect(&self.address);
    }
}

fn read_request(stream: &TcpStream) -> Option<Request> {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let mut first = head.first()?.split(' ').map(str::to_owned);
    let headers = head[1..].iter().filter_map(|line| line.split_once(": "));
    let mut request = Request {
        method: first.next()?,
        path: first.next()?,
        headers: headers
            .map(|(name, value)| (name.to_lowercase(), value.to_owned()))
            .collect(),
        body: String::new(),
        received: Instant::now(),
        number: 0,
    };
    let length = request
        .header("content-length")
        .unwrap_or("0")
        .parse()
        .ok()?;
    reader.take(length).read_to_string(&mut request.body).ok()?;
    Some(request)
}

fn write_response(mut stream: &TcpStream, mut response: Response) -> std::io::Result<()> {
    if !response
        .headers
        .iter()
        .any(|(name, _)| *name == "content-length")
    {
        let length = response.body.len();
        response = response.with("content-length", length);
    }
    let mut head = format!("HTTP/1.1 {} Test\r\nconnection: close\r\n", response.status);
    for (name, value) in &response.headers {
        head += &format!("{name}: {value}\r\n");
    }
    stream.write_all(&[head.as_bytes(), b"\r\n", &response.body].concat())
}
