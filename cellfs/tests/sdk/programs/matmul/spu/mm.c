#include <spu_mfcio.h>
#include <string.h>
#include <mm.h>

typedef int tile_t[TILE][TILE];
tile_t a, b, c;
mfc_list_element_t in_list[2][TILE];
struct dma_list_elem {
    union {
        unsigned int all32;
        struct { unsigned stall: 1; unsigned reserved: 15; unsigned nbytes: 16; } bits;
    } size;
    unsigned int ea_low;
} out_list[TILE];

void fetch(tile_t to, mfc_list_element_t *list, int *from, int n) {
    int i;
    for (i = 0; i < TILE; i++) { list[i].notify = 0; list[i].size = sizeof to[0]; list[i].eal = (unsigned int)(from + i * n); }
    mfc_getl(to, 0, list, TILE * sizeof *list, 1, 0, 0);
}

int main(unsigned long long id, unsigned long long argp, unsigned long long envp) {
    task_t t __attribute__((aligned(16)));
    int col, k, i, j, l;

    mfc_write_tag_mask(1 << 1);
    mfc_get((void *)&t, (unsigned int)argp, 16, 1, 0, 0);
    mfc_read_tag_status_all();
    for (col = 0; col < t.n; col += TILE) {
        memset(c, 0, sizeof c);
        for (k = 0; k < t.n; k += TILE) {
            fetch(a, in_list[0], t.a + t.first * t.n + k, t.n);
            fetch(b, in_list[1], t.b + k * t.n + col, t.n);
            mfc_read_tag_status_all();
            for (i = 0; i < TILE; i++) for (j = 0; j < TILE; j++) for (l = 0; l < TILE; l++) c[i][j] += a[i][l] * b[l][j];
        }
        for (i = 0; i < TILE; i++) { out_list[i].size.all32 = sizeof c[0]; out_list[i].ea_low = t.c + (t.first + i) * t.n + col; }
        spu_mfcdma32(c, (unsigned int)out_list, sizeof out_list, 1, MFC_PUTL_CMD);
        spu_mfcstat(MFC_TAG_UPDATE_ALL);
    }
    return 0;
}
