openapi: 3.1.0
info:
  title: Earshot
  version: "1"
  description: Events and states over HTTP, on the nodes' port of a broker whose config has `http`.
  license: { name: MIT, identifier: MIT }
servers:
  - url: http://127.0.0.1:7400
security:
  - token: []
  - guest: []
  - {}
paths:
  /v1/events/{topic}:
    parameters:
      - $ref: "#/components/parameters/topic"
    post:
      operationId: publish
      summary: Publish an event
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/EventBody" }
      responses:
        "204": { description: The broker has taken the event. }
        "400": { $ref: "#/components/responses/Invalid" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "403": { $ref: "#/components/responses/Forbidden" }
        "413": { $ref: "#/components/responses/TooLarge" }
        "429": { $ref: "#/components/responses/PastLimit" }
        "503": { $ref: "#/components/responses/Unavailable" }
    get:
      operationId: subscribe
      summary: Hear the events that match a filter
      parameters:
        - $ref: "#/components/parameters/filter"
        - $ref: "#/components/parameters/accessToken"
        - $ref: "#/components/parameters/guest"
        - name: Last-Event-ID
          in: header
          description: Says that the reader has had a stream before. The new one then begins with `gap`.
          schema: { type: string }
      responses:
        "200":
          description: Server-sent events. `x-events` has the schema of each one's data, by its name.
          content:
            text/event-stream:
              schema: { type: string }
              x-events:
                ready: { $ref: "#/components/schemas/Nothing" }
                message: { $ref: "#/components/schemas/Event" }
                gap: { $ref: "#/components/schemas/Nothing" }
                warning: { $ref: "#/components/schemas/Warning" }
                end: { $ref: "#/components/schemas/Failure" }
        "400": { $ref: "#/components/responses/Invalid" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "403": { $ref: "#/components/responses/Forbidden" }
        "429": { $ref: "#/components/responses/PastLimit" }
        "431": { $ref: "#/components/responses/TooLong" }
        "503": { $ref: "#/components/responses/Unavailable" }
  /v1/states/{topic}:
    parameters:
      - $ref: "#/components/parameters/topic"
    get:
      operationId: watch
      summary: List the states that match a filter, or watch them
      parameters:
        - $ref: "#/components/parameters/filter"
        - name: options
          in: query
          content:
            application/json:
              schema: { $ref: "#/components/schemas/WatchOptions" }
        - $ref: "#/components/parameters/accessToken"
        - $ref: "#/components/parameters/guest"
      responses:
        "200":
          description: The states as they are now; or server-sent events, if the request accepts `text/event-stream`.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Items" }
            text/event-stream:
              schema: { type: string }
              x-events:
                enter: { $ref: "#/components/schemas/Item" }
                ready: { $ref: "#/components/schemas/Nothing" }
                update: { $ref: "#/components/schemas/Item" }
                leave: { $ref: "#/components/schemas/Item" }
                warning: { $ref: "#/components/schemas/Warning" }
                end: { $ref: "#/components/schemas/Failure" }
        "400": { $ref: "#/components/responses/Invalid" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "403": { $ref: "#/components/responses/Forbidden" }
        "429": { $ref: "#/components/responses/PastLimit" }
        "431": { $ref: "#/components/responses/TooLong" }
        "503": { $ref: "#/components/responses/Unavailable" }
  /v1/states/{topic}/{key}:
    parameters:
      - $ref: "#/components/parameters/topic"
      - name: key
        in: path
        required: true
        description: Percent-encoded, with `%2F` for a slash.
        schema: { type: string, minLength: 1 }
    put:
      operationId: putState
      summary: Hold a state, or replace the whole of one that this user has put
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/StateBody" }
      responses:
        "200":
          description: The state is held.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Held" }
        "400": { $ref: "#/components/responses/Invalid" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "403": { $ref: "#/components/responses/Forbidden" }
        "409": { $ref: "#/components/responses/Taken" }
        "413": { $ref: "#/components/responses/TooLarge" }
        "429": { $ref: "#/components/responses/PastLimit" }
        "503": { $ref: "#/components/responses/Unavailable" }
    delete:
      operationId: deleteState
      summary: Remove a state that this user has put
      responses:
        "204": { description: The state is gone. }
        "400": { $ref: "#/components/responses/Invalid" }
        "401": { $ref: "#/components/responses/Unauthorized" }
        "403": { $ref: "#/components/responses/Forbidden" }
        "404": { $ref: "#/components/responses/NotHeld" }
        "429": { $ref: "#/components/responses/PastLimit" }
        "503": { $ref: "#/components/responses/Unavailable" }
components:
  securitySchemes:
    token: { type: http, scheme: bearer, bearerFormat: JWT, description: For a broker with `auth`. }
    guest:
      type: apiKey
      in: header
      name: Authorization
      description: The word `Guest`, a space and a secret, for a broker with `auth.guests`.
  parameters:
    topic:
      name: topic
      in: path
      required: true
      description: Percent-encoded, with `%2F` for a slash. It does not begin with `$`.
      schema: { type: string, minLength: 1 }
    filter:
      name: filter
      in: query
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Filter" }
    accessToken:
      name: access_token
      in: query
      description: The token, for a client that cannot set headers.
      schema: { type: string }
    guest:
      name: guest
      in: query
      description: A guest's secret, for a client that cannot set headers.
      schema: { type: string }
  responses:
    Invalid:
      description: The URL, the JSON or a value in it is wrong.
      content: { application/json: { schema: { $ref: "#/components/schemas/Failure" } } }
    Unauthorized:
      description: The token is missing, expired or not to be trusted.
      content: { application/json: { schema: { $ref: "#/components/schemas/Failure" } } }
    Forbidden:
      description: The token does not grant it, the page's origin is not allowed, or the user was kicked meanwhile.
      content: { application/json: { schema: { $ref: "#/components/schemas/Failure" } } }
    NotHeld:
      description: No such state is held for this user over HTTP.
      content: { application/json: { schema: { $ref: "#/components/schemas/Failure" } } }
    Taken:
      description: Another user, a connected node or an ingest rule holds the key.
      content: { application/json: { schema: { $ref: "#/components/schemas/Failure" } } }
    TooLarge:
      description: The body or its data is past a limit of size.
      content: { application/json: { schema: { $ref: "#/components/schemas/Failure" } } }
    TooLong:
      description: The URL and the headers together are past 16 kB.
    PastLimit:
      description: The caller is past a rate, or has too many states, streams or requests.
      headers: { Retry-After: { schema: { type: integer } } }
      content: { application/json: { schema: { $ref: "#/components/schemas/Failure" } } }
    Unavailable:
      description: This broker is starting or stopping, or the one that holds the state is out of reach.
      headers: { Retry-After: { schema: { type: integer } } }
      content: { application/json: { schema: { $ref: "#/components/schemas/Failure" } } }
  schemas:
    Attrs:
      type: object
      description: What filters see.
      additionalProperties: { type: [number, string, boolean] }
      examples: [{ lat: 60.17, lon: 24.94, free: true }]
    Filter:
      type: object
      description: One condition for each attribute, all of which must hold.
      additionalProperties:
        oneOf:
          - type: [number, string, boolean]
          - { type: array, items: { type: number }, minItems: 2, maxItems: 2 }
          - type: object
            additionalProperties: false
            properties:
              gt: { type: number }
              gte: { type: number }
              lt: { type: number }
              lte: { type: number }
              in: { type: array, items: { type: [number, string, boolean] } }
              not: { type: [number, string, boolean, array] }
              prefix: { type: string }
      examples: [{ free: true, speed: { gt: 5 } }]
    WatchOptions:
      type: object
      description: The options of the SDK's `watch`. These are the usual ones.
      properties:
        near:
          type: object
          required: [lat, lon]
          properties: { lat: { type: number }, lon: { type: number } }
        follow: { type: string, description: The key of a state to centre on. }
        radiusMetres: { type: number, minimum: 0 }
        bbox:
          {
            type: array,
            items: { type: number },
            minItems: 4,
            maxItems: 4,
            description: "West, south, east and north.",
          }
        within: { type: object, description: GeoJSON with polygons. }
        maxItems: { type: integer, minimum: 0, description: "Only this many, the nearest." }
        props: { type: array, items: { type: string }, description: Only these keys of the data. }
        axes: { type: array, items: { type: string }, minItems: 2, maxItems: 2 }
        x: { type: number }
        y: { type: number }
        range: { type: number, minimum: 0 }
      examples: [{ near: { lat: 60.17, lon: 24.94 }, radiusMetres: 2000, maxItems: 5 }]
    EventBody:
      type: object
      additionalProperties: false
      properties:
        attrs: { $ref: "#/components/schemas/Attrs" }
        data: { description: Any JSON. }
        dataBase64: { type: string, contentEncoding: base64, description: "Bytes, in place of `data`." }
    StateBody:
      type: object
      additionalProperties: false
      properties:
        attrs: { $ref: "#/components/schemas/Attrs" }
        data: { type: object }
        ttlMs: { type: number, minimum: 1, maximum: 2073600000, default: 60000 }
    Held:
      type: object
      additionalProperties: false
      required: [topic, key, ttlMs]
      properties:
        topic: { type: string }
        key: { type: string }
        ttlMs: { type: number, description: "As asked, or until the token expires if that is sooner." }
    Peer:
      type: object
      additionalProperties: false
      required: [nodeId]
      properties: { nodeId: { type: string }, user: { type: string } }
    Event:
      type: object
      additionalProperties: false
      required: [topic, attrs, from]
      properties:
        topic: { type: string }
        attrs: { $ref: "#/components/schemas/Attrs" }
        data: { description: "Bytes are shown as an object with the one key `base64`." }
        from: { $ref: "#/components/schemas/Peer" }
    Item:
      type: object
      additionalProperties: false
      required: [key, attrs, data, from]
      properties:
        key: { type: string }
        attrs: { $ref: "#/components/schemas/Attrs" }
        data: { type: object }
        from: { $ref: "#/components/schemas/Peer" }
        reason: { enum: [out-of-view, destroyed, unreachable], description: Only in `leave`. }
    Items:
      type: object
      additionalProperties: false
      required: [items]
      properties:
        items: { type: array, items: { $ref: "#/components/schemas/Item" } }
        warning: { type: string, description: "The caller is past a limit, which may have left states out." }
    Nothing: { type: object, additionalProperties: false }
    Warning:
      type: object
      additionalProperties: false
      required: [message]
      properties: { message: { type: string } }
    Failure:
      type: object
      additionalProperties: false
      required: [error]
      properties:
        error:
          type: object
          additionalProperties: false
          required: [code, message]
          properties:
            code: { type: string, description: "Stable, so branch on this." }
            message: { type: string }
