"""Settings for a Superset that sends nothing away. Its secret comes from `SUPERSET_SECRET_KEY`."""

# Superset's published build has its telemetry pixel compiled in, where `SCARF_ANALYTICS` cannot reach it.
# This policy lets the browser load nothing from another host, the pixel included.
TALISMAN_ENABLED = True
TALISMAN_CONFIG = {
    "content_security_policy": {
        "default-src": ["'self'"],
        "base-uri": ["'self'"],
        "object-src": ["'none'"],
        "img-src": ["'self'", "blob:", "data:"],
        "worker-src": ["'self'", "blob:"],
        "style-src": ["'self'", "'unsafe-inline'"],
        "script-src": ["'self'", "'strict-dynamic'"],
    },
    "content_security_policy_nonce_in": ["script-src"],
    # For loopback. Turn both on when other machines connect.
    "force_https": False,
    "session_cookie_secure": False,
}
