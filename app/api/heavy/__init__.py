"""Heavy requests, which are answered outside the serving process.

The serving process admits a request and takes in its body. Unless the route says that the request is light (see
`app.api.routing`), it then hands the whole of it to a request process, which runs the same routes: parsing, validation,
queries, work and serialising all happen there, and only bytes pass to and fro.
"""
