#include <iostream.h>
#include <vector>
#include <string>
extern "C" {
#include <libspe2.h>
#include <pthread.h>
extern spe_program_handle_t stats_spu;
}

class Job {
public:
    virtual ~Job() {}
    virtual int start() { pthread_create(&thread, NULL, run, this); }
    unsigned int values, count;
    float sum, unused;
    pthread_t thread;
    static void *run(void *self) {
        spe_context_ptr_t spe = spe_context_create(0, NULL);
        unsigned int entry = SPE_DEFAULT_ENTRY, block[4] __attribute__((aligned(16)));
        memcpy(block, &((Job *)self)->values, 16);
        spe_program_load(spe, &stats_spu);
        spe_context_run(spe, &entry, 0, block, NULL, NULL);
        memcpy(&((Job *)self)->values, block, 16);
    }
};

struct Banner { string text; Banner() : text("the sum of squares is") {} ~Banner() { cout << "bye" << endl; } } banner;

int main() {
    vector<float> values(128);
    vector<Job *> jobs;
    vector float *as_vectors = (vector float *)&values[0];
    for (int i = 0; i < 128; i++) values[i] = i;
    for (int i = 0; i < 2; i++) {
        Job *job = new Job;
        job->values = (unsigned int)(as_vectors + 16 * i);
        job->count = 64;
        job->start();
        jobs.push_back(job);
    }
    float sum = 0;
    while (!jobs.empty()) { pthread_join(jobs.back()->thread, NULL); sum += jobs.back()->sum; delete jobs.back(); jobs.pop_back(); }
    cout << banner.text << " " << (int)sum << endl;
}
