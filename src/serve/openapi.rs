//! The API's description of itself, made from the types of its messages.

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::limits::MAX_BODY_BYTES;
use super::messages::{
    CountReply, CountRequest, DocsReply, DocsRequest, ErrorReply, ExtractReply, ExtractRequest,
    HealthReply, InfoReply, LocateReply, LocateRequest, MatchReply, MatchRequest, NextReply,
    NextRequest,
};

/// An OpenAPI 3.1 document.
pub(super) fn describe() -> Value {
    let generator = |settings: SchemaSettings| {
        settings.with(|it| it.definitions_path = "/components/schemas".into()).into_generator()
    };
    let mut api = Description {
        requests: generator(SchemaSettings::draft2020_12().for_deserialize()),
        replies: generator(SchemaSettings::draft2020_12().for_serialize()),
        paths: Map::new(),
    };
    api.get::<InfoReply>("info", "Describe the index");
    api.get::<HealthReply>("health", "Tell how busy the server is, without touching the index");
    api.post::<CountRequest, CountReply>("count", "Count one pattern or many");
    api.post::<LocateRequest, LocateReply>("locate", "List a page of a pattern's hits");
    api.post::<MatchRequest, MatchReply>("match", "Find the longest spans of a query that occur");
    api.post::<NextRequest, NextReply>("next", "Count the symbols that follow a pattern");
    api.post::<DocsRequest, DocsReply>(
        "docs",
        "List a page of the documents that hold some patterns",
    );
    api.post::<ExtractRequest, ExtractReply>("extract", "Give a document, or a span of it");

    let mut schemas = api.requests.take_definitions(true);
    schemas.extend(api.replies.take_definitions(true));
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "coverdex",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Exact substring search. Offsets count bytes, bases or tokens from 0 \
                within a document, and a span leaves out its end.",
        },
        "security": [{}, {"token": []}],
        "paths": api.paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    })
}

struct Description {
    requests: SchemaGenerator,
    replies: SchemaGenerator,
    paths: Map<String, Value>,
}

fn content<T: JsonSchema>(generator: &mut SchemaGenerator) -> Value {
    json!({"application/json": {"schema": generator.subschema_for::<T>()}})
}

impl Description {
    fn get<Reply: JsonSchema>(&mut self, name: &str, summary: &str) {
        let operation = self.operation::<Reply>(name, summary);
        self.paths.insert(format!("/v1/{name}"), json!({"get": operation}));
    }

    fn post<Request: JsonSchema, Reply: JsonSchema>(&mut self, name: &str, summary: &str) {
        let mut operation = self.operation::<Reply>(name, summary);
        operation["requestBody"] = json!({
            "description": format!("At most {MAX_BODY_BYTES} bytes"),
            "required": true,
            "content": content::<Request>(&mut self.requests),
        });
        self.paths.insert(format!("/v1/{name}"), json!({"post": operation}));
    }

    fn operation<Reply: JsonSchema>(&mut self, name: &str, summary: &str) -> Value {
        let error = content::<ErrorReply>(&mut self.replies);
        json!({
            "operationId": name,
            "summary": summary,
            "responses": {
                "200": {"description": "The answer", "content": content::<Reply>(&mut self.replies)},
                "4XX": {"description": "The request is at fault, or past a limit", "content": error},
                "503": {"description": "The server is busy, or the query ran out of time", "content": error},
                "500": {"description": "The index is damaged or cannot be read", "content": error},
            },
        })
    }
}
