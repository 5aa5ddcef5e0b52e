#include "model/document.h"

#include "support/text.h"

#include <string.h>
#include <yaml.h>

struct anchor {
    const char *name;
    struct node node;
    size_t size;
};

struct builder {
    const char *path, *text;
    struct arena *arena;
    struct error *error;
    yaml_parser_t parser;
    yaml_event_t event;
    struct anchor *anchors;
    int anchor_count, alias_count, depth;
    size_t size;
};

#define REFUSE(builder, line, ...) FAIL_AT((builder)->error, (builder)->path, line, __VA_ARGS__)

static bool build_node(struct builder *builder, const char *key, struct node *node);

const struct node *node_find(const struct node *mapping, const char *key) {
    for (int i = 0; mapping && mapping->kind == NODE_MAPPING && i < mapping->count; i++) {
        if (strcmp(mapping->children[i].key, key) == 0) {
            return &mapping->children[i];
        }
    }
    return NULL;
}

static int line_of(yaml_mark_t mark) {
    return (int)mark.line + 1;
}

static bool is_indented_with_tab(const char *text, int line) {
    for (; line > 1 && *text; text++) {
        line -= *text == '\n';
    }
    return text[strspn(text, " -")] == '\t';
}

static bool syntax_error(struct builder *builder) {
    const yaml_parser_t *parser = &builder->parser;
    if (!parser->problem) {
        return FAIL_MEMORY(builder->error);
    }
    int line = line_of(parser->problem_mark);
    if (is_indented_with_tab(builder->text, line)) {
        return REFUSE(builder, line, "YAML does not allow a tab here; indent with spaces");
    }
    static const char remedy[] = "check the brackets, quotes and indentation, and that a space "
                                 "follows each colon";
    if (!parser->context) {
        return REFUSE(builder, line, "not valid YAML: %s; %s", parser->problem, remedy);
    }
    /* A bracket, quote or key that was left open is noticed only on some later line. */
    int opened = line_of(parser->context_mark);
    bool in_block = strstr(parser->context, "block") != NULL;
    return REFUSE(builder, in_block ? line : opened, "not valid YAML: %s on line %d, %s; %s",
                  parser->problem, line, parser->context, remedy);
}

static bool advance(struct builder *builder) {
    yaml_event_delete(&builder->event);
    return yaml_parser_parse(&builder->parser, &builder->event) || syntax_error(builder);
}

static bool grow(struct builder *builder, size_t size, int line) {
    builder->size += size;
    return builder->size <= DOCUMENT_MAX_SIZE ||
           REFUSE(builder, line,
                  "with its aliases written out, the model passes the limit of %d characters; use "
                  "fewer aliases",
                  DOCUMENT_MAX_SIZE);
}

static bool append(struct builder *builder, struct node *parent, const struct node *child) {
    if (parent->kind == NODE_MAPPING && parent->count == DOCUMENT_MAX_KEYS) {
        return REFUSE(builder, child->line, "more than the limit of %d keys; remove some",
                      DOCUMENT_MAX_KEYS);
    }
    struct node *children =
        arena_grow(builder->arena, parent->children, (size_t)parent->count, sizeof *child);
    if (!children) {
        return FAIL_MEMORY(builder->error);
    }
    children[parent->count++] = *child;
    parent->children = children;
    return true;
}

static bool build_scalar(struct builder *builder, struct node *node) {
    const char *text = (const char *)builder->event.data.scalar.value;
    size_t length = builder->event.data.scalar.length;
    if (strlen(text) != length) {
        return REFUSE(builder, node->line, "this text holds a NUL character; remove it");
    }
    bool empty = builder->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
                 (length == 0 || strcmp(text, "~") == 0 || strcmp(text, "null") == 0);
    if (!empty) {
        node->kind = NODE_SCALAR;
        node->text = arena_printf(builder->arena, "%s", text);
    }
    return node->text ? grow(builder, length, node->line) : FAIL_MEMORY(builder->error);
}

static int open_brackets(const char *text) {
    int open = 0;
    for (; *text; text++) {
        open += (*text == '(') - (*text == ')');
    }
    return open;
}

/* Inside [] or {}, YAML ends a value at any comma: the rest of a call becomes further items, or
   keys without values. Appends those to the scalar that was just read, until its brackets close. */
static bool rejoin(struct builder *builder, struct node *node, bool in_mapping) {
    int open = open_brackets(node->text);
    if (open <= 0 || strcmp(node->key, "unit") == 0) {
        return true;
    }
    struct text joined = {0};
    text_puts(&joined, node->text);
    bool ok = true;
    while (ok && open > 0 && builder->event.type == YAML_SCALAR_EVENT) {
        const char *part = (const char *)builder->event.data.scalar.value;
        text_printf(&joined, ", %s", part);
        open += open_brackets(part);
        ok = grow(builder, strlen(part) + 1, node->line) && advance(builder);
        if (ok && in_mapping) {
            if (builder->event.type != YAML_SCALAR_EVENT || builder->event.data.scalar.length > 0) {
                open = 1;
                break;
            }
            ok = advance(builder);
        }
    }
    if (ok && open > 0) {
        ok = REFUSE(builder, node->line, "'%.60s' has a '(' that is never closed; add the ')'",
                    node->text);
    }
    node->text = joined.failed ? NULL : arena_printf(builder->arena, "%s", text_string(&joined));
    text_free(&joined);
    return ok && (node->text || FAIL_MEMORY(builder->error));
}

static bool build_value(struct builder *builder, const char *key, bool in_flow, bool in_mapping,
                        struct node *node) {
    bool plain = builder->event.type == YAML_SCALAR_EVENT &&
                 builder->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    return build_node(builder, key, node) &&
           (!plain || !in_flow || rejoin(builder, node, in_mapping));
}

static bool build_list(struct builder *builder, struct node *list) {
    bool flow = builder->event.data.sequence_start.style == YAML_FLOW_SEQUENCE_STYLE;
    list->kind = NODE_LIST;
    bool ok = advance(builder);
    while (ok && builder->event.type != YAML_SEQUENCE_END_EVENT) {
        struct node item;
        ok = build_value(builder, list->key, flow, false, &item) && append(builder, list, &item);
    }
    return ok;
}

/* The merge key `<<` adds, from one mapping or a list of them, the keys that are not there yet. */
static bool merge(struct builder *builder, struct node *mapping, const struct node *sources) {
    bool several = sources->kind == NODE_LIST;
    for (int i = 0; i < (several ? sources->count : 1); i++) {
        const struct node *source = several ? &sources->children[i] : sources;
        if (source->kind != NODE_MAPPING) {
            return REFUSE(builder, sources->line, "`<<` merges keys; give it a mapping's alias");
        }
        for (int j = 0; j < source->count; j++) {
            const struct node *entry = &source->children[j];
            if (!node_find(mapping, entry->key) && !append(builder, mapping, entry)) {
                return false;
            }
        }
    }
    return true;
}

static bool build_entry(struct builder *builder, const struct node *mapping, bool flow,
                        struct node *entry) {
    struct node key;
    if (!build_node(builder, mapping->key, &key)) {
        return false;
    }
    if (key.kind != NODE_SCALAR) {
        return REFUSE(builder, key.line, "a key must be a word; write `key: value`");
    }
    const struct node *earlier = node_find(mapping, key.text);
    if (earlier) {
        return REFUSE(builder, key.line,
                      "the key '%.60s' is repeated (first on line %d); remove or rename one",
                      key.text, earlier->line);
    }
    bool ok = build_value(builder, key.text, flow, true, entry);
    entry->line = key.line;
    return ok;
}

static bool build_mapping(struct builder *builder, struct node *mapping) {
    bool flow = builder->event.data.mapping_start.style == YAML_FLOW_MAPPING_STYLE;
    struct node merged = {.kind = NODE_EMPTY};
    mapping->kind = NODE_MAPPING;
    bool ok = advance(builder);
    while (ok && builder->event.type != YAML_MAPPING_END_EVENT) {
        struct node entry;
        if (!build_entry(builder, mapping, flow, &entry)) {
            return false;
        }
        if (strcmp(entry.key, "<<") != 0) {
            ok = append(builder, mapping, &entry);
        } else if (merged.key) {
            ok = REFUSE(builder, entry.line, "the key '<<' is repeated; write `<<: [*a, *b]`");
        } else {
            merged = entry;
        }
    }
    return ok && (!merged.key || merge(builder, mapping, &merged));
}

static bool build_alias(struct builder *builder, struct node *node) {
    const char *name = (const char *)builder->event.data.alias.anchor;
    if (++builder->alias_count > DOCUMENT_MAX_ALIASES) {
        return REFUSE(builder, node->line, "more than the limit of %d aliases; use constants",
                      DOCUMENT_MAX_ALIASES);
    }
    for (int i = builder->anchor_count - 1; i >= 0; i--) {
        const struct anchor *anchor = &builder->anchors[i];
        if (strcmp(anchor->name, name) == 0) {
            struct node place = *node;
            *node = anchor->node;
            node->key = place.key;
            node->line = place.line;
            return grow(builder, anchor->size, node->line);
        }
    }
    return REFUSE(builder, node->line,
                  "the alias *%.60s has no finished anchor before it; mark one with &%.60s", name,
                  name);
}

static bool add_anchor(struct builder *builder, const struct anchor *anchor) {
    if (builder->anchor_count == DOCUMENT_MAX_ANCHORS) {
        return REFUSE(builder, anchor->node.line,
                      "more than the limit of %d anchors; use constants", DOCUMENT_MAX_ANCHORS);
    }
    struct anchor *anchors =
        arena_grow(builder->arena, builder->anchors, (size_t)builder->anchor_count, sizeof *anchor);
    if (!anchors || !anchor->name) {
        return FAIL_MEMORY(builder->error);
    }
    anchors[builder->anchor_count++] = *anchor;
    builder->anchors = anchors;
    return true;
}

static const yaml_char_t *anchor_of(const yaml_event_t *event) {
    return event->type == YAML_SCALAR_EVENT           ? event->data.scalar.anchor
           : event->type == YAML_SEQUENCE_START_EVENT ? event->data.sequence_start.anchor
           : event->type == YAML_MAPPING_START_EVENT  ? event->data.mapping_start.anchor
                                                      : NULL;
}

/* Starts at the node's first event, and stops at the one after its last. */
static bool build_node(struct builder *builder, const char *key, struct node *node) {
    *node = (struct node){.line = line_of(builder->event.start_mark), .key = key, .text = ""};
    if (++builder->depth > DOCUMENT_MAX_DEPTH) {
        return REFUSE(builder, node->line, "nested deeper than the limit of %d; check the brackets",
                      DOCUMENT_MAX_DEPTH);
    }
    const char *label = (const char *)anchor_of(&builder->event);
    const char *name = label ? arena_printf(builder->arena, "%s", label) : NULL;
    size_t size_before = builder->size;
    yaml_event_type_t type = builder->event.type;
    bool ok = type == YAML_SCALAR_EVENT           ? build_scalar(builder, node)
              : type == YAML_SEQUENCE_START_EVENT ? build_list(builder, node)
              : type == YAML_MAPPING_START_EVENT  ? build_mapping(builder, node)
                                                  : build_alias(builder, node);
    builder->depth--;
    return ok && grow(builder, 1, node->line) &&
           (!label ||
            add_anchor(builder, &(struct anchor){name, *node, builder->size - size_before})) &&
           advance(builder);
}

static bool build_stream(struct builder *builder, struct node *root) {
    *root = (struct node){.line = 1, .key = "", .text = ""};
    bool ok = advance(builder);
    while (ok && builder->event.type != YAML_STREAM_END_EVENT) {
        yaml_event_type_t type = builder->event.type;
        ok = advance(builder);
        if (ok && type == YAML_DOCUMENT_START_EVENT) {
            struct node document;
            ok = build_node(builder, "", &document);
            if (ok && document.kind != NODE_EMPTY) {
                ok = root->kind == NODE_EMPTY ||
                     REFUSE(builder, document.line,
                            "a second YAML document starts here; keep one model in a file");
                *root = document;
            }
        }
    }
    return ok;
}

/* libyaml compares each directive with all before it, and gives no event until the last. */
static bool check_directives(struct builder *builder) {
    int line = 1;
    int count = 0;
    for (const char *at = builder->text; *at; line += *at++ == '\n') {
        count += *at == '%' && (at == builder->text || at[-1] == '\n');
        if (count > DOCUMENT_MAX_DIRECTIVES) {
            return REFUSE(
                builder, line,
                "more than the limit of %d directives; remove them, and start a comment with #",
                DOCUMENT_MAX_DIRECTIVES);
        }
    }
    return true;
}

bool document_parse(const char *path, const char *text, struct arena *arena, struct node *root,
                    struct error *error) {
    struct builder builder = {.path = path, .text = text, .arena = arena, .error = error};
    if (!yaml_parser_initialize(&builder.parser)) {
        return FAIL_MEMORY(error);
    }
    yaml_parser_set_input_string(&builder.parser, (const unsigned char *)text, strlen(text));
    bool ok = check_directives(&builder) && build_stream(&builder, root);
    yaml_event_delete(&builder.event);
    yaml_parser_delete(&builder.parser);
    return ok;
}
