#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/server/http_server.h>

#include <httplib.h>

#include <chrono>
#include <utility>

namespace oncoqmc {
namespace {
using httplib::Request;
using httplib::Response;

/// The library's pool, whose every task is a whole connection, with a count of them.
class CountingPool : public httplib::TaskQueue {
public:
  /// void or bool, depending on the library's version.
  using Accepted = decltype(std::declval<httplib::TaskQueue &>().enqueue({}));

  CountingPool(std::size_t n_threads, std::atomic<std::size_t> &count)
      : pool(n_threads), count(count)
  {
  }

  Accepted enqueue(std::function<void()> connection) override
  {
    ++count;
    return pool.enqueue([this, connection = std::move(connection)] {
      connection();
      --count;
    });
  }

  void shutdown() override { pool.shutdown(); }

private:
  httplib::ThreadPool pool;
  std::atomic<std::size_t> &count;
};

void send(const HttpReply &reply, Response &response)
{
  response.status = reply.status;
  response.set_content(reply.json, "application/json");
}

/// Makes the client open a new connection for its next request.
void ask_to_close(Response &response)
{
  response.headers.erase("Connection");
  response.set_header("Connection", "close");
}

std::optional<std::string> read_body(const Request &request, const httplib::ContentReader &read,
                                     std::size_t largest)
{
  // The library's own limit does not see chunked or compressed bodies.
  std::string body;
  const auto append = [&](const char *data, std::size_t size) {
    return body.append(data, size).size() <= largest;
  };
  if (request.is_multipart_form_data() || !read(append))
    return std::nullopt;
  return body;
}
} // namespace

HttpServer::HttpServer(const std::string &host, int wanted_port, Limits limits,
                       std::function<HttpReply(const HttpRequest &)> answer)
    : limits(limits), answer(std::move(answer)), http(std::make_unique<httplib::Server>())
{
  route_requests();
  share_threads();
  bind(host, wanted_port);
  thread = std::thread([this] { http->listen_after_bind(); });
  while (!http->is_running())
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

HttpServer::~HttpServer()
{
  http->stop();
  thread.join();
}

// What is left unread of a body would be taken for the next request. So a body is either read to
// its end, whatever the address, or the connection ends.
void HttpServer::route_requests()
{
  http->set_payload_max_length(limits.body_size);
  http->Post(
      ".*", [this](const Request &request, Response &response, const httplib::ContentReader &read) {
        const HttpRequest whole = {request.method, request.path,
                                   read_body(request, read, limits.body_size)};
        send(answer(whole), response);
        if (!whole.body)
          ask_to_close(response);
      });

  // The library would keep a body of any size for another method, before it finds no handler.
  http->set_pre_routing_handler([this](const Request &request, Response &response) {
    if (request.method == "POST")
      return httplib::Server::HandlerResponse::Unhandled;
    send(answer({request.method, request.path, ""}), response);
    if (request.has_header("Content-Length") || request.has_header("Transfer-Encoding"))
      ask_to_close(response);
    return httplib::Server::HandlerResponse::Handled;
  });

  http->set_error_handler([this](const Request &, Response &response) {
    if (!response.body.empty())
      return;
    send({response.status, answer({}).json}, response);
    ask_to_close(response);
  });
}

// The library keeps a thread for as long as a connection lasts. While a client waits for one, every
// answer ends its connection, so all take turns.
void HttpServer::share_threads()
{
  http->new_task_queue = [this] { return new CountingPool(limits.n_threads, n_connections); };
  http->set_tcp_nodelay(true).set_keep_alive_max_count(1'000'000).set_keep_alive_timeout(1);
  http->set_post_routing_handler([this](const Request &, Response &response) {
    if (n_connections > limits.n_threads)
      ask_to_close(response);
    if (response.get_header_value("Connection") == "close")
      response.headers.erase("Keep-Alive");
  });
}

void HttpServer::bind(const std::string &host, int wanted_port)
{
  // The library's own options would share a port that is in use.
  http->set_socket_options([this](int descriptor) {
    const int yes = 1;
    listener = descriptor;
    setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  if (wanted_port == 0)
    port = http->bind_to_any_port(host);
  else if (http->bind_to_port(host, wanted_port))
    port = wanted_port;
  if (port < 0)
    throw InputError("--port", format("cannot listen on {}:{}", host, wanted_port),
                     "Choose another port, or check --host");
  // The library's queue of 5 would stall clients that connect at once.
  listen(listener, SOMAXCONN);
}
} // namespace oncoqmc
