#ifndef SALTUS_EXPORT_H
#define SALTUS_EXPORT_H

/* Marks what the shared library offers. All else in it is hidden. */
#define SALTUS_API __attribute__((visibility("default")))

#endif
