/* Data for roots.c, which is there only once it has been loaded. */
void *held_by_plug_in[200];
